"""Plays worlds in families of four: two pairs of twins, with the same shocks and opposite noise in their actions.

The difference between twins shows the slope of a payoff in an action. The difference between the pairs shows its
curvature.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import episode_keys
from policies.basic import Default
from policies.match import Match, columns, relative_discounts
from policies.neural import Network, Neural, to_actions
from policies.profiles import Player, Profile

FAMILY = 4  # worlds
_TWINS = np.array([1, -1], np.float32)[:, None, None]


class Lives(NamedTuple):
    """What a player's explorers met: arrays `[period, sibling, life, ...]`. A life is one agent's in one family.

    Siblings 0 and 1 are twins, and so are 2 and 3. `observations` and `alive` have one period more than the rest.
    """

    observations: Array
    alive: Array
    noise: Array  # in the agent's own action, in units of `exploration`
    others_noise: Array  # that of each other player and of the rest of its own, summed to the same deviation
    rewards: Array
    discounts: Array  # [life]
    endless: bool  # whether life goes on after the last period
    exploration: float  # the deviation of the noise, in a space from −1 to 1
    payoff: float  # the player's discounted return, averaged over the worlds


class Batch(NamedTuple):
    """What to play."""

    families: int
    periods: int  # at most
    explorers: int  # the most agents of each player who explore; the rest keep to the rule
    exploration: float
    as_team: bool  # whether each agent is paid its player's whole reward


class _Explorer:
    """Acts for one player, and records what those of its agents who explore meet: arrays `[period, world, agent]`."""

    def __init__(self, match: Match, player: Player, rule: Neural, batch: Batch, generator: np.random.Generator):
        self.match, self.player, self.role = match, player, match.economy.roles[player.role]
        self.batch, self.generator = batch, generator
        self.network = Network(rule.layers, rule.activation)
        self.columns = columns(match.economy, player)
        self.chosen = np.sort(generator.permutation(len(player.agents))[: batch.explorers])  # within the player
        self.agents = np.array(player.agents)[self.chosen]  # the same, within the role
        self.observations, self.alive, self.noise, self.rewards = (list[Array]() for _ in range(4))

    def look(self) -> None:
        self.observations.append(self.match.observations[self.role.name].take(self.agents, axis=1))
        if self.role.name in self.match.alive:
            self.alive.append(self.match.alive[self.role.name].take(self.agents, axis=1))

    def act(self) -> Array:
        seen = self.match.observations[self.role.name][:, self.columns]
        worlds = len(seen)
        explorers = len(self.chosen)
        parts = len(self.role.default_action)
        noise = self.generator.standard_normal((worlds // 2, 1, explorers, parts), np.float32) * _TWINS
        self.noise.append(noise.reshape(worlds, explorers, parts))
        means = self.network(seen)[:, :parts].astype(np.float64).reshape(worlds, -1, parts)
        exploring = slice(None) if explorers == len(self.player.agents) else self.chosen
        means[:, exploring] += self.batch.exploration * self.noise[-1]
        return to_actions(means, self.role)

    def summed_noise(self) -> Array:
        """Of all who explore, `[period, world, 1, part]`."""
        noise = np.array(self.noise)
        return (noise * np.array(self.alive)[:-1, ..., None] if self.alive else noise).sum(axis=2, keepdims=True)

    def lives(self, rivals_noise: list[Array]) -> Lives:
        rewards = np.array(self.rewards)
        discounts = self.role.discounts[self.columns]
        periods = np.arange(len(rewards))[:, None]
        worlds = rewards.shape[1]
        count = len(self.chosen)
        payoff = float((rewards.mean(axis=1) * discounts**periods).sum())
        if self.batch.as_team:
            rewards = (rewards * relative_discounts(discounts, periods[..., None])).sum(axis=2, keepdims=True)
            discounts = np.full(count, discounts.max())
        else:
            rewards, discounts = rewards[:, :, self.chosen], discounts[self.chosen]

        def by_sibling(array: Array) -> Array:
            whole = np.broadcast_to(array, (len(array), worlds, count, *array.shape[3:]))
            split = whole.reshape(len(array), worlds // FAMILY, FAMILY, *whole.shape[2:])
            return split.swapaxes(1, 2).reshape(len(array), FAMILY, -1, *array.shape[3:])

        noise = by_sibling(np.array(self.noise))
        others = [by_sibling(rival) for rival in rivals_noise]
        if count > 1:
            others.append((by_sibling(self.summed_noise()) - noise) / (count - 1) ** 0.5)
        return Lives(
            observations=by_sibling(np.array(self.observations)),
            alive=by_sibling(np.array(self.alive) if self.alive else np.ones((len(rewards) + 1, 1, 1), bool)),
            noise=noise,
            others_noise=np.concatenate([noise[..., :0], *others], axis=-1),
            rewards=by_sibling(rewards),
            discounts=np.tile(discounts, self.batch.families),
            endless=self.match.economy.endless,
            exploration=self.batch.exploration,
            payoff=payoff,
        )


def explore(
    economy: Economy, others: Profile, rules: Mapping[Player, Neural], batch: Batch, seed: int
) -> tuple[dict[Player, Lives], int]:
    """Each player's lives, and the steps that they took."""
    for player in rules:
        others = player.deviating(economy, others, Default())
    match = Match(economy, others, episode_keys(seed, batch.families).repeat(FAMILY))
    generator = np.random.default_rng(seed)
    explorers = [_Explorer(match, player, rule, batch, generator) for player, rule in rules.items()]
    while True:
        for explorer in explorers:
            explorer.look()
        if match.over or match.period == batch.periods:
            break
        match.step({explorer.player.name: explorer.act() for explorer in explorers})
        for explorer in explorers:
            explorer.rewards.append(match.rewards[explorer.role.name][:, explorer.columns])
    sums = {explorer: explorer.summed_noise() / len(explorer.chosen) ** 0.5 for explorer in explorers}
    lives = {
        explorer.player: explorer.lives([noise for other, noise in sums.items() if other is not explorer])
        for explorer in explorers
    }
    return lives, match.period * FAMILY * batch.families
