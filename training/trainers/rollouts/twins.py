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

SIBLINGS = 4
# Only some of a crowd explore. Its agents share their shocks, so more worlds tell more than more agents do, and their
# noise disturbs the other players in ways that those cannot observe.
ROWS_ALONE = 40_000  # twin differences in a round that a crowd gets if no other player learns
FEWEST_EXPLORERS = 6
MAX_PERIODS = 200  # of an endless economy: values come from temporal differences, so they need no more
JUMPY = 0.4  # the mismatch in `jumps` is 0 for a quadratic payoff, near 0.25 for one with kinks, and 0.6 in an auction
_TWINS = np.array([1, -1], np.float32)[:, None, None]


class Lives(NamedTuple):
    """Arrays `[sibling, period, life, ...]`. A life is one agent's in one family. `observations` has a last period."""

    observations: Array
    noise: Array  # in units of `spread`
    others_noise: Array  # that of the rest of its player, and of each other that explores, summed to the same spread
    rewards: Array
    discounts: Array  # of the next period's value, which is 0 at the end of a life
    acting: Array  # [period, life]: whether the agent acts in all four worlds
    spread: float  # of the noise, in a space from −1 to 1
    payoff: float  # the player's discounted return, averaged over the worlds


def odd(array: Array, axis: int = 0) -> Array:
    """The difference between each pair of twins, along the axis of siblings."""
    before = (slice(None),) * axis
    return array[(*before, slice(0, None, 2))] - array[(*before, slice(1, None, 2))]


def even(array: Array) -> Array:
    """The difference between the pairs."""
    return array[0] + array[1] - array[2] - array[3]


def jumps(narrow: Lives, wide: Lives) -> bool:
    """Whether a payoff jumps, from the same worlds under two sizes of noise. If it is smooth, both show one slope."""
    periods = min(len(narrow.acting), len(wide.acting))  # the worlds may end at different times
    near, far = (odd(lives.rewards)[:, :periods] / lives.spread for lives in (narrow, wide))
    return bool(np.abs(far - near).sum() > JUMPY * (np.abs(far) + np.abs(near)).sum())


def periods_played(economy: Economy) -> int:
    return min(economy.horizon, MAX_PERIODS) if economy.endless else economy.horizon


class _Explorer:
    """Acts for one player, and records what those of its agents who explore meet: arrays `[period, world, agent]`."""

    def __init__(
        self, match: Match, player: Player, rule: Neural, chosen: Array, generator: np.random.Generator
    ) -> None:
        self.match, self.player, self.role = match, player, match.economy.roles[player.role]
        self.network, self.columns = Network(rule.layers, rule.activation), columns(match.economy, player)
        self.chosen, self.agents = chosen, np.array(player.agents)[chosen]  # within the player, and within the role
        worlds, parts = len(match.state.keys), len(self.role.default_action)
        self.draw = lambda: generator.standard_normal((worlds // 2, 1, len(chosen), parts), np.float32) * _TWINS
        self.observations, self.alive, self.noise, self.rewards = (list[Array]() for _ in range(4))

    def look(self) -> None:
        self.observations.append(self.match.observations[self.role.name].take(self.agents, axis=1))
        if self.role.name in self.match.alive:
            self.alive.append(self.match.alive[self.role.name].take(self.agents, axis=1))

    def act(self, spread: float) -> Array:
        seen, noise = self.match.observations[self.role.name][:, self.columns], self.draw()
        self.noise.append(noise.reshape(len(seen), *noise.shape[2:]))
        means = self.network(seen)[:, : noise.shape[-1]].astype(np.float64).reshape(*seen.shape[:2], -1)
        means[:, self.chosen] += spread * self.noise[-1]
        return to_actions(means, self.role)

    def summed_noise(self) -> Array:
        """Of all who explore, `[period, world, 1, part]`."""
        noise = np.array(self.noise)
        return (noise * np.array(self.alive)[:-1, ..., None] if self.alive else noise).sum(axis=2, keepdims=True)

    def lives(self, rivals_noise: list[Array], spread: float, as_team: bool) -> Lives:
        rewards, discounts = np.array(self.rewards), self.role.discounts[self.columns]
        periods, worlds, count = np.arange(len(rewards))[:, None], rewards.shape[1], len(self.chosen)
        payoff = float((rewards.mean(axis=1) * discounts**periods).sum())
        if as_team:
            rewards = (rewards * relative_discounts(discounts, periods[..., None])).sum(axis=2, keepdims=True)
            discounts = discounts.max()
        else:
            rewards, discounts = rewards[:, :, self.chosen], discounts[self.chosen]
        alive = np.array(self.alive) if self.alive else np.ones((len(rewards) + 1, worlds, count), bool)
        next_weights = alive[1:] * discounts
        next_weights[-1] *= self.match.economy.endless

        def by_sibling(array: Array) -> Array:
            whole = np.broadcast_to(array, (len(array), worlds, count, *array.shape[3:]))
            split = whole.reshape(len(array), worlds // SIBLINGS, SIBLINGS, *whole.shape[2:])
            return np.moveaxis(split, 2, 0).reshape(SIBLINGS, len(array), -1, *array.shape[3:])

        noise, others = by_sibling(np.array(self.noise)), [by_sibling(rival) for rival in rivals_noise]
        if count > 1:
            others.append((by_sibling(self.summed_noise()) - noise) / (count - 1) ** 0.5)
        return Lives(
            observations=by_sibling(np.array(self.observations)),
            noise=noise,
            others_noise=np.concatenate([noise[..., :0], *others], axis=-1),
            rewards=by_sibling(rewards),
            discounts=by_sibling(next_weights).astype(np.float32),
            acting=np.asarray(by_sibling(alive[:-1]).all(axis=0)),
            spread=spread,
            payoff=payoff,
        )


def explore(
    economy: Economy,
    others: Profile,
    rules: Mapping[Player, Neural],
    families: int,
    seed: int,
    spread: float,
    *,
    as_team: bool,
) -> tuple[dict[Player, Lives], int]:
    """Each player's lives, and the steps that they took. `as_team` pays each agent its player's whole reward."""
    for player in rules:
        others = player.deviating(economy, others, Default())
    match, periods = Match(economy, others, episode_keys(seed, families).repeat(SIBLINGS)), periods_played(economy)
    rows = ROWS_ALONE if len(rules) == 1 else 0
    count, generator = max(rows // (2 * families * periods), FEWEST_EXPLORERS), np.random.default_rng(seed)
    explorers = [
        _Explorer(match, player, rule, np.sort(generator.permutation(len(player.agents))[:count]), generator)
        for player, rule in rules.items()
    ]
    while True:
        for explorer in explorers:
            explorer.look()
        if match.over or match.period == periods:
            break
        match.step({explorer.player.name: explorer.act(spread) for explorer in explorers})
        for explorer in explorers:
            explorer.rewards.append(match.rewards[explorer.role.name][:, explorer.columns])
    sums = {explorer: explorer.summed_noise() / len(explorer.chosen) ** 0.5 for explorer in explorers}
    lives = {
        explorer.player: explorer.lives(
            [noise for other, noise in sums.items() if other is not explorer], spread, as_team
        )
        for explorer in explorers
    }
    return lives, match.period * SIBLINGS * families
