"""Plays one batch of episodes, and records what each learning network met.

Worlds come in families of siblings. Siblings meet the same shocks and the same draws of the other players, and
differ only in the learners' own exploration. So whatever one sibling earns above the others, it owes to its
actions, however late the payoff comes and whether or not the agent can see how.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import Keys, subkeys
from policies.match import Match, columns, make_seat, relative_discounts
from policies.neural import Network, Neural, sampler, to_actions
from policies.profiles import Player, Profile

SIBLING = 1  # the axis, in arrays [period, sibling, family, agent]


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
