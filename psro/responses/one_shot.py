"""Samples one-shot deviations: what an agent earns if it changes one action, and otherwise keeps to its policy.

Worlds come in families that share all their luck. In each family one agent, in one period, takes a different action in
each sibling. So the differences between siblings are those of the action value, with no learner to be stuck and no
slope that a jump could hide.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import Keys, derive, episode_keys, uniforms
from econ_env.utils.blas import one_blas_thread
from policies.cells import range_numbers
from policies.match import Match, columns
from policies.profiles import Player, Profile
from policies.revised import changed
from psro.games.episodes import episode_length

SURVEYED_DECISIONS = 16_000
FEWEST_SURVEYED_EPISODES = 8
LEAST_CHANCE = 0.05  # of a period in which the survey met no choice, beside one in which it always did
EXACT_VALUES = 16  # a field with no more distinct values needs a cell for each
RANGES = 4  # any other field needs so many at least


class Options(NamedTuple):
    """Arrays `[option, part]`. An option turns an action into keep × action + offset + width × a uniform draw."""

    keep: Array
    offset: Array
    width: Array | None = None

    def applied(self, actions: Array, draws: Array, role: Role) -> Array:
        """`[family, option, part]`, given each family's usual action and its draws."""
        offset = self.offset if self.width is None else self.offset + self.width * draws[:, None]
        return changed(actions[:, None], self.keep, offset, role)


class Survey(NamedTuple):
    """What a pilot shows of a player's decisions."""

    chances: Array  # [period]: of being drawn for the deviation
    weights: Array  # [period]: what a discounted return from there is multiplied by, so that means are sums over time
    points: Array  # [decision, field]: observations, and the period if it may matter
    actions: Array  # [decision, part]: its own, and those of other roles with the same space
    own_actions: Array  # [decision, part]: at the `points`
    steps: int

    @property
    def cells_needed(self) -> float:
        """For a coarse grid of the decisions. It is infinite if the pilot's hardly ever share a cell."""
        ranges = [range_numbers(values, RANGES, EXACT_VALUES) for values in self.points.T]
        count = len({cell.tobytes() for cell in np.column_stack(ranges)}) if ranges else 1
        return count if count <= max(len(self.points) / RANGES, 1) else np.inf


class Shots(NamedTuple):
    """Of the families whose agent had a choice in the period that was drawn."""

    points: Array  # [family, field]
    actions: Array  # [family, part]: what the policy itself would have done
    returns: Array  # [family, option], times the period's weight
    on_path: Array  # [family]: whether the agent had kept to its policy until then
    steps: int


def _points(economy: Economy, observations: Array, period: int) -> Array:
    if economy.stationary or economy.endless:
        return observations
    return np.column_stack([observations, np.full(len(observations), period, np.float32)])


def surveyed_episodes(economy: Economy, player: Player) -> int:
    episodes = max(SURVEYED_DECISIONS // (episode_length(economy) * len(player.agents)), FEWEST_SURVEYED_EPISODES)
    return min(episodes, economy.batch_worlds)


@one_blas_thread()
def survey(economy: Economy, profile: Profile, player: Player, seed: int) -> Survey:
    role = economy.roles[player.role]
    where = columns(economy, player)
    alike = [name for name, other in economy.roles.items() if other.action_space == role.action_space]
    match = Match(economy, profile, episode_keys(seed, surveyed_episodes(economy, player)))
    points, actions, own_actions, shares = [], [], [], []
    while not match.over:
        choosing = {name: match.has_choice(name) for name in alike}
        own = choosing[role.name][:, where]
        points.append(_points(economy, match.observations[role.name][:, where][own], match.period))
        shares.append(own.mean())
        match.step()
        actions += [np.asarray(match.actions[name])[choosing[name]] for name in alike]
        own_actions.append(np.asarray(match.actions[role.name])[:, where][own])

    # An endless economy's later periods are left out, since a deviation there would gain from the horizon's cut.
    discounts = role.discounts.max() ** np.arange(match.period)
    drawn = discounts[: math.ceil(match.period / 2)] if economy.endless else discounts
    chances = drawn * np.maximum(shares[: len(drawn)], LEAST_CHANCE)
    chances /= chances.sum()
    weights = np.divide(discounts.sum() / drawn.sum(), chances, out=np.zeros_like(chances), where=chances > 0)
    steps = match.period * len(match.state.keys)
    return Survey(chances, weights, np.concatenate(points), np.concatenate(actions), np.concatenate(own_actions), steps)


def _one_period_shots(economy: Economy, profile: Profile, player: Player, options: Options, keys: Keys) -> Shots:
    """Siblings then share every choice but one, so the policies are asked once for each family."""
    role = economy.roles[player.role]
    siblings = len(options.keep)
    families = np.arange(len(keys))
    match = Match(economy, profile, keys)
    agents = player.members(economy, keys)[:, 0]
    chosen = match.choose()
    jitters = uniforms(derive(keys, "one shot"), 0, len(role.default_action))
    chose = match.has_choice(role.name)[families, agents]
    usual = np.asarray(chosen[role.name])[families, agents]
    state = economy.reset(keys.repeat(siblings))
    actions = {n: np.repeat(own, siblings, 0) for n, own in chosen.items()}
    own = actions[role.name].astype(role.action_dtype)
    places = np.arange(len(keys) * siblings), agents.repeat(siblings)
    own[places] = options.applied(usual, jitters, role).reshape(len(own), -1)
    actions[role.name] = role.legalised(own, economy.legal(state).get(role.name))
    returns = economy.step(state, actions)[role.name][places].reshape(len(keys), siblings)
    points = _points(economy, match.observations[role.name][families, agents], 0)
    on_path = np.ones(np.count_nonzero(chose), bool)
    return Shots(points[chose], usual[chose].astype(role.action_dtype), returns[chose], on_path, len(own))


def _family_shots(
    economy: Economy, profile: Profile, player: Player, surveyed: Survey, options: Options, keys: Keys, trembling: float
) -> Shots:
    role, siblings = economy.roles[player.role], len(options.keep)
    draws = uniforms(derive(keys, "one shot"), 0, 3 + 2 * len(role.default_action))
    when = np.searchsorted(np.cumsum(surveyed.chances)[:-1], draws[:, 0])
    slips_at = np.where((draws[:, 1] < trembling) & (when > 0), (draws[:, 2] * when).astype(int), -1)
    slips, jitters = np.split(draws[:, 3:], 2, axis=1)
    agents = player.members(economy, keys)[:, 0]
    worlds = np.arange(len(keys) * siblings).reshape(len(keys), siblings)

    match = Match(economy, profile, keys.repeat(siblings))
    points = np.zeros((len(keys), surveyed.points.shape[1]), np.float32)
    chose = np.zeros(len(keys), bool)
    usual = np.zeros((len(keys), len(role.default_action)), role.action_dtype)
    returns = np.zeros(worlds.shape)
    paid = worlds * role.count + agents[:, None]
    while not match.over:
        actions = match.choose()
        now, slipping = np.flatnonzero(when == match.period), np.flatnonzero(slips_at == match.period)
        if len(now) or len(slipping):
            own = np.array(actions[role.name], role.action_dtype)
            first = (worlds[now, 0], agents[now])
            chose[now] = match.has_choice(role.name)[first]
            usual[now] = own[first]
            points[now] = _points(economy, match.observations[role.name][first], match.period)
            own[worlds[now], agents[now, None]] = options.applied(usual[now], jitters[now], role)
            if len(slipping):
                own[worlds[slipping], agents[slipping, None]] = (slips[slipping] * role.choices).astype(int)[:, None]
            actions[role.name] = role.legalised(own, match.legal.get(role.name))
        discounts = role.discounts[agents, None] ** match.period
        match.apply(actions)
        returns += discounts * match.rewards[role.name].take(paid)
    returns *= surveyed.weights[when, None]
    return Shots(points[chose], usual[chose], returns[chose], slips_at[chose] < 0, match.period * worlds.size)


def one_shots(
    economy: Economy,
    profile: Profile,
    player: Player,
    surveyed: Survey,
    options: Options,
    keys: Keys,
    trembling: float = 0.0,
) -> Iterator[Shots]:
    """A family for each of `keys`, a batch at a time. The player must be one agent, named or drawn.

    In a share `trembling` of them, the agent takes a random discrete action in some earlier period. That shows the
    states which its policy never reaches.
    """
    size = max(economy.batch_worlds // len(options.keep), 1)
    for first in range(0, len(keys), size):
        with one_blas_thread():
            if economy.horizon == 1:
                shots = _one_period_shots(economy, profile, player, options, keys[first : first + size])
            else:
                shots = _family_shots(
                    economy, profile, player, surveyed, options, keys[first : first + size], trembling
                )
        yield shots
