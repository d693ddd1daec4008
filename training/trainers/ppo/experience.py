"""Plays one batch of episodes, and turns what each learner met into advantages.

Worlds come in families of siblings. Siblings meet the same shocks and the same draws of the other players, and
differ only in the learners' own exploration. So whatever one sibling earns above the others, it owes to its
actions, however late the payoff comes and whether or not the agent can see how.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import Keys, subkeys
from econ_env.utils.jit import kernel
from policies.match import Match, columns, make_seat, relative_discounts
from policies.neural import Network, Neural, sampler, to_actions
from policies.profiles import Player, Profile

SIBLING = 1  # the axis, in arrays [period, sibling, family, agent]
MAX_EVENING = 2.0  # the logarithm of the largest factor


class Experience(NamedTuple):
    """Arrays `[period, world, agent, ...]`. `observations` and `alive` have one period more than the rest."""

    observations: Array
    alive: Array
    samples: Array  # actions as the network drew them
    rewards: Array
    discounts: Array  # [agent]
    legal: Array | None = None  # the action masks, if the role has any

    def payoff(self) -> float:
        """The player's discounted return, averaged over the worlds."""
        weights = self.discounts ** np.arange(len(self.rewards))[:, None]
        return float((self.rewards.mean(axis=1) * weights).sum())

    def pooled(self) -> "Experience":
        """Every agent is paid the whole team's reward, so that they learn to maximise the sum."""
        weights = relative_discounts(self.discounts, np.arange(len(self.rewards))[:, None, None])
        team = (self.rewards * weights).sum(axis=2, keepdims=True)
        return self._replace(
            rewards=np.broadcast_to(team, self.rewards.shape),
            discounts=np.full_like(self.discounts, self.discounts.max()),
        )

    def in_families(self, siblings: int) -> "Experience":
        """The same with `[sibling, family]` for `[world]`. Nobody is alive in the places that fill the last family."""

        def split(array: Array) -> Array:
            if missing := -array.shape[1] % siblings:
                array = np.concatenate([array, np.zeros_like(array[:, :1]).repeat(missing, axis=1)], axis=1)
            return array.reshape(len(array), -1, siblings, *array.shape[2:]).swapaxes(1, 2)

        arrays = (split(own) for own in (self.observations, self.alive, self.samples, self.rewards))
        observations, alive, samples, rewards = arrays
        legal = None if self.legal is None else split(self.legal)
        return Experience(observations, alive, samples, rewards, self.discounts, legal)


def _explorer(match: Match, player: Player, network: Neural, siblings: int) -> Callable[[Array], Array]:
    """Draws each world's actions. Continuous ones come in twins with opposite noise, whose curvature cancels."""
    economy, keys = match.economy, match.state.keys
    worlds = np.arange(len(keys))
    draws = worlds % siblings if economy.roles[player.role].choices else worlds % siblings // 2
    own_keys = subkeys(keys, np.arange(siblings))[worlds, draws]
    signs = np.where(worlds % siblings % 2, -1.0, 1.0)[:, None, None]
    return sampler(
        Network(network.layers, network.activation), make_seat(economy, player, own_keys, match.masks(player)), signs
    )


def collect(
    economy: Economy, others: Profile, learning: Mapping[Player, Neural], keys: Keys, siblings: int
) -> dict[Player, Experience]:
    """Play a world for each key. Each run of `siblings` worlds is a family, and meets the shocks of its first key."""
    for player, network in learning.items():
        others = player.deviating(economy, others, network)
    match = Match(economy, others, keys[::siblings].repeat(siblings)[: len(keys)])
    return played_out(match, {player: _explorer(match, player, learning[player], siblings) for player in learning})


def played_out(match: Match, draws: Mapping[Player, Callable[[Array], Array]]) -> dict[Player, Experience]:
    """What each player meets in `match`, when it `draws` its actions from its observations."""
    economy, keys, learning = match.economy, match.state.keys, list(draws)
    where = {player: columns(economy, player) for player in learning}
    everyone = {player: np.ones((len(keys), len(player.agents)), bool) for player in learning}
    logs: dict[Player, tuple[list[Array], ...]] = {player: ([], [], [], []) for player in learning}
    masks: dict[Player, list[Array]] = {player: [] for player in learning if player.role in match.legal}

    while True:
        for player, (observations, alive, _, _) in logs.items():
            observations.append(match.observations[player.role][:, where[player]])
            alive.append(match.alive[player.role][:, where[player]] if player.role in match.alive else everyone[player])
        if match.over:
            break
        for player, own in masks.items():
            own.append(match.legal[player.role][:, where[player]])
        actions = {}
        for player, (observations, _, samples, _) in logs.items():
            samples.append(draws[player](observations[-1]))
            actions[player.name] = to_actions(samples[-1], economy.roles[player.role])
        match.step(actions)
        for player, (_, _, _, rewards) in logs.items():
            rewards.append(match.rewards[player.role][:, where[player]])

    experiences = {}
    for player, log in logs.items():
        seen, living, drawn, paid = map(np.array, log)
        discounts, legal = economy.roles[player.role].discounts[where[player]], masks.get(player)
        experiences[player] = Experience(seen, living, drawn, paid, discounts, np.array(legal) if legal else None)
    return experiences


def centred(values: Array, alive: Array) -> Array:
    """`values` less their mean over the siblings in which the agent acts, period by period; 0 elsewhere."""
    return _centred(_flat(values, np.float64), _flat(alive, bool)).reshape(values.shape)


def discounted_sums(values: Array, discounts: Array) -> Array:
    sums = np.array(values, np.float64, order="C")
    _add_up_backwards(sums.reshape(len(sums), -1, len(discounts)), discounts)
    return sums


def _flat(array: Array, dtype: type) -> Array:
    return np.ascontiguousarray(array, dtype).reshape(*array.shape[:2], -1)


@kernel
def _centred(values: Array, alive: Array) -> Array:
    periods, siblings, places = values.shape
    result = np.empty_like(values)
    for period in range(periods):
        for place in range(places):
            total, count = 0.0, 0
            for sibling in range(siblings):
                total += values[period, sibling, place] * alive[period, sibling, place]
                count += alive[period, sibling, place]
            mean = total / max(count, 1)
            for sibling in range(siblings):
                result[period, sibling, place] = (values[period, sibling, place] - mean) * alive[period, sibling, place]
    return result


@kernel
def _add_up_backwards(sums: Array, discounts: Array) -> None:
    for period in range(len(sums) - 2, -1, -1):
        for world in range(sums.shape[1]):
            for agent in range(len(discounts)):
                sums[period, world, agent] += discounts[agent] * sums[period + 1, world, agent]


def advantages(experience: Experience, critic: Array, gae_lambda: float, endless: bool) -> Array:
    """Generalised advantage estimates (Schulman et al. 2016), given the critic's `[period + 1, ...]` values.

    Siblings move in step, so the family itself shows what each period is worth under its shocks. The critic
    only has to say how much better one sibling stands than the others. With a `gae_lambda` of 1, a critic that
    is wrong adds noise but no bias, except where the horizon cuts an endless economy.
    """
    acting, discounts = experience.alive[:-1], experience.discounts
    returns = discounted_sums(experience.rewards, discounts)
    values = centred(np.asarray(critic, np.float64), experience.alive)
    values[:-1] += (returns - centred(returns, acting)) * acting
    values[-1] *= endless
    # An agent that leaves is still credited with what its team earns afterwards.
    values[:-1] += returns * ~acting
    surprises = experience.rewards + discounts * values[1:] - values[:-1]
    return discounted_sums(centred(surprises, acting), gae_lambda * discounts)


def evened(advantage: Array, scores: Array) -> Array:
    """Advantages `[case, sibling]`, divided by the spread that is usual for the case's observations `[case, field]`.

    Otherwise the states with high stakes, such as being poor, drown out the rest. The divisor depends on the
    state alone, so it moves no state's best action.
    """
    spreads, sample = advantage.std(axis=1), slice(None, None, max(len(advantage) // 4096, 1))
    features = np.column_stack([scores[sample], np.ones(len(scores[sample]))]).astype(np.float64)
    logs = np.log(np.maximum(spreads[sample], 0.01 * spreads.mean()))
    ridge = (0.01 * len(features) + 10) * np.eye(features.shape[1])
    slopes = np.linalg.solve(features.T @ features + ridge, features.T @ (logs - logs.mean()))[:-1]
    return advantage * np.exp(-(scores @ slopes).clip(-MAX_EVENING, MAX_EVENING))[:, None]
