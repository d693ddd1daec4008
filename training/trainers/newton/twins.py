"""Plays worlds in families of four: two pairs of twins, with the same shocks and opposite noise in their actions.

One group of players explores in each family. The difference between twins shows the slope of a payoff in an action.
The difference between the pairs shows the curvature.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import episode_keys
from policies.basic import Default
from policies.match import Match, columns, relative_discounts
from policies.neural import Network, Neural, to_actions
from policies.profiles import Player, Profile

SIBLINGS = 4
NOISE = 0.03  # in a space from −1 to 1. More would smooth a kink into a bias, and less would leave a jump unseen.
_TWINS = np.array([NOISE, -NOISE], np.float32)[:, None, None]
RECORDED_ROWS = 40_000  # twin differences in a round; beyond it, only some of each crowd's agents are recorded
FEWEST_RECORDED = 8  # agents of a crowd. They share their shocks, so more worlds tell more than more agents do.
MAX_PERIODS = 200  # of an endless economy: values come from temporal differences, so they need no more


class Lives(NamedTuple):
    """Arrays `[sibling, period, life, ...]`. A life is one agent's in one family. `observations` has a last period."""

    observations: Array
    noise: Array  # in units of `NOISE`
    others_noise: Array  # that of the rest of its player, and of each other that explores, summed to the same spread
    rewards: Array
    discounts: Array  # of the next period's value, which is 0 at the end of a life
    acting: Array  # [period, life]: whether the agent acts in all four worlds
    payoff: float  # the player's discounted return, averaged over the worlds


class Log(NamedTuple):
    """Arrays `[period, world, agent, ...]`, for the worlds in which one player explores."""

    observations: Array
    alive: Array
    noise: Array
    rewards: Array

    @classmethod
    def of(cls, observations: Array, alive: Array, draws: Array, rewards: Array) -> Self:
        """From the draws of each pair of twins, and with `alive` empty if nobody ever leaves."""
        noise = np.stack([draws, -draws], axis=2).reshape(*rewards.shape, -1)
        return cls(observations, alive if len(alive) else np.ones(observations.shape[:3], bool), noise, rewards)

    def noise_of_all(self) -> Array:
        return (self.noise * self.alive[:-1, ..., None]).sum(axis=2, keepdims=True)


def odd(array: Array, axis: int = 0) -> Array:
    """The difference between each pair of twins, along the axis of siblings."""
    before = (slice(None),) * axis
    return array[(*before, slice(0, None, 2))] - array[(*before, slice(1, None, 2))]


def even(array: Array) -> Array:
    """The difference between the pairs."""
    return array[0] + array[1] - array[2] - array[3]


def periods_played(economy: Economy) -> int:
    return min(economy.horizon, MAX_PERIODS) if economy.endless else economy.horizon


class Explorers(NamedTuple):
    """Who learns, and how many families and lives each gets in a round."""

    economy: Economy
    others: Profile
    groups: tuple[tuple[Player, ...], ...]
    families: int  # for each group
    as_team: bool  # whether each agent is paid the player's whole reward

    def play(self, rules: Mapping[Player, Neural], seed: int, times: int = 1) -> tuple[dict[Player, Lives], int]:
        """Each player's lives in `times` its usual families, and the steps that they took."""
        economy, profile, generator = self.economy, self.others, np.random.default_rng(seed)
        for player in rules:
            profile = player.deviating(economy, profile, Default())
        size = SIBLINGS * times * self.families
        worlds = {p: slice(place * size, (place + 1) * size) for place, group in enumerate(self.groups) for p in group}
        keys = episode_keys(seed, times * self.families * len(self.groups)).repeat(SIBLINGS)
        match, periods = Match(economy, profile, keys), periods_played(economy)
        networks = {player: Network(rule.layers, rule.activation) for player, rule in rules.items()}
        agents = {player: columns(economy, player) for player in rules}
        logs: dict[Player, tuple[list[Array], ...]] = {player: ([], [], [], []) for player in rules}
        while True:
            actions, last = {}, match.over or match.period == periods
            for player, (observations, alive, noises, _) in logs.items():
                role, seen = economy.roles[player.role], match.observations[player.role][:, agents[player]]
                observations.append(seen[worlds[player]])
                if role.name in match.alive:
                    alive.append(match.alive[role.name][worlds[player], agents[player]])
                if not last:
                    means = networks[player](seen).reshape(*seen.shape[:2], -1)[..., : len(role.default_action)]
                    noises.append(generator.standard_normal((size // 2, *means.shape[1:]), np.float32))
                    means[worlds[player]] += (noises[-1][:, None] * _TWINS).reshape(size, *means.shape[1:])
                    actions[player.name] = to_actions(means, role)
            if last:
                break
            match.step(actions)
            for player, (*_, rewards) in logs.items():
                rewards.append(match.rewards[player.role][worlds[player], agents[player]])
        arrays, lives = {player: Log.of(*map(np.array, log)) for player, log in logs.items()}, {}
        for group in self.groups:
            sums = {player: arrays[player].noise_of_all() for player in group}
            for player in group:
                rivals = [sums[other] / len(other.agents) ** 0.5 for other in group if other != player]
                lives[player] = self._lives(player, arrays[player], rivals, generator)
        return lives, match.period * len(keys)

    def _lives(self, player: Player, log: Log, rivals_noise: list[Array], generator: np.random.Generator) -> Lives:
        seen, alive, noise, rewards = log
        periods, worlds, count = rewards.shape
        discounts = self.economy.roles[player.role].discounts[list(player.agents)]
        payoff = float((rewards.mean(axis=1) * discounts ** np.arange(periods)[:, None]).sum())
        if self.as_team:
            weights = relative_discounts(discounts, np.arange(periods)[:, None, None])
            rewards = np.broadcast_to((rewards * weights).sum(axis=2, keepdims=True), rewards.shape)
            discounts = np.full(count, discounts.max())
        next_weights = alive[1:] * discounts
        next_weights[-1] *= self.economy.endless
        rows = RECORDED_ROWS // sum(map(len, self.groups)) ** 2  # players who learn together need many rounds instead
        recorded = generator.permutation(count)[: max(2 * rows // (periods * worlds), FEWEST_RECORDED)]

        def by_sibling(array: Array) -> Array:
            chosen = np.broadcast_to(array, (*array.shape[:2], count, *array.shape[3:]))[:, :, recorded]
            split = chosen.reshape(len(array), worlds // SIBLINGS, SIBLINGS, *chosen.shape[2:])
            return np.moveaxis(split, 2, 0).reshape(SIBLINGS, len(array), -1, *array.shape[3:])

        own_noise, others = by_sibling(noise), [by_sibling(rival) for rival in rivals_noise]
        if count > 1:
            others.append((by_sibling(log.noise_of_all()) - own_noise) / (count - 1) ** 0.5)
        return Lives(
            observations=by_sibling(seen),
            noise=own_noise,
            others_noise=np.concatenate([own_noise[..., :0], *others], axis=-1),
            rewards=by_sibling(rewards),
            discounts=by_sibling(next_weights).astype(np.float32),
            acting=np.asarray(by_sibling(alive[:-1]).all(axis=0)),
            payoff=payoff,
        )
