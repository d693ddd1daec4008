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


class _Recorder:
    """Acts for one player, and keeps what it meets in each period."""

    def __init__(self, match: Match, player: Player, draw: Callable[[Array], Array]) -> None:
        self.match, self.draw = match, draw
        self.role = match.economy.roles[player.role]
        self.columns = columns(match.economy, player)
        self.everyone = np.ones((len(match.state.keys), len(player.agents)), bool)
        self.observations: list[Array] = []
        self.alive: list[Array] = []
        self.legal: list[Array] = []
        self.samples: list[Array] = []
        self.rewards: list[Array] = []

    def _own(self, by_role: Mapping[str, Array]) -> Array:
        return by_role[self.role.name][:, self.columns]

    def look(self) -> None:
        self.observations.append(self._own(self.match.observations))
        self.alive.append(self._own(self.match.alive) if self.role.name in self.match.alive else self.everyone)

    def act(self) -> Array:
        if self.role.name in self.match.legal:
            self.legal.append(self._own(self.match.legal))
        self.samples.append(self.draw(self.observations[-1]))
        return to_actions(self.samples[-1], self.role)

    def take_rewards(self) -> None:
        self.rewards.append(self._own(self.match.rewards))

    def experience(self) -> Experience:
        return Experience(
            observations=np.array(self.observations),
            alive=np.array(self.alive),
            samples=np.array(self.samples),
            rewards=np.array(self.rewards),
            discounts=self.role.discounts[self.columns],
            legal=np.array(self.legal) if self.legal else None,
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
    recorders = {player: _Recorder(match, player, draw) for player, draw in draws.items()}
    while True:
        for recorder in recorders.values():
            recorder.look()
        if match.over:
            break
        match.step({player.name: recorder.act() for player, recorder in recorders.items()})
        for recorder in recorders.values():
            recorder.take_rewards()
    return {player: recorder.experience() for player, recorder in recorders.items()}
