"""One player's no-regret learning: dual averaging in each cell of its observation.

With Aₜ(x, k) the advantage of option k in cell x in round t, which one-shot deviations measure, it plays

    πₜ₊₁(k | x) ∝ π₀(k | x) exp(η (Σₛ Aₛ(x, k) + Aₜ(x, k)) / √(Q(x) + the mean of Q)),

    Q(x) = Σₛ (Σₖ πₛ(k | x) Aₛ(x, k)² + maxₖ Aₛ(x, k)²).

Counting the last round twice damps the circling of players who answer each other, and dividing by √Q leaves no unit of
reward. Bichler, Fichtl and Oberlechner (2023) solve auctions so, and Perolat et al. (2022) mean-field games.

A small cell's own advantages are noisy. So cells are pooled, and in each pool an advantage is linear in the
observation. The pools are those with which each half of the sample best predicts the other, so they shrink as it grows.
There is at least one for each discrete state.
"""

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import Keys
from policies.cells import grow_cells
from policies.grid import Grid
from policies.profiles import Player, Profile
from psro.games.ranges import ranges_for
from psro.responses.one_shot import EXACT_VALUES, Options, Survey, one_shots
from psro.responses.tally import Pooling, add_rows

RATE = 3.0  # η
CELLS_FOR_A_FIELD, MOST_CELLS = 64, 512
ROUNDS_PER_POOLING = 25
TREMBLING = 0.1  # so that it also learns what to do after a mistake
DOUBT = 0.1  # the uniform share of π₀, where there is a start, and of the weights that choose the pools


def _discrete_states(points: Array) -> int:
    """How many combinations there are of the fields that take few values. A line through those would mislead."""
    few = [values for values in points.T if len(np.unique(values)) <= EXACT_VALUES]
    return len(np.unique(few, axis=1).T) if few else 1


class GridLearner:
    """`surveys` show what the player meets: the first under random play, and the last under its start."""

    def __init__(self, economy: Economy, player: Player, surveys: list[Survey], levels: int, imitates: bool) -> None:
        self.economy, self.player, self.role = economy, player, economy.roles[player.role]
        self.survey, self.observed = surveys[-1], len(self.role.observation_fields)
        points = np.vstack([own.points[:, : self.observed] for own in surveys])
        varying = int(np.count_nonzero(np.ptp(points, axis=0)))
        most = min(CELLS_FOR_A_FIELD * max(varying, 1) ** 2, MOST_CELLS)
        self.pooling = Pooling(*grow_cells(points, len(points) // most // 2), points)
        self.ranges = ranges_for(self.role, self.survey.own_actions, levels)
        states, grids = _discrete_states(points), self.pooling.grids
        self.grids = [grid for grid in grids if grid.max() + 1 >= states] or grids[-1:]
        self.grid = self.grids[0]

        shape = len(self.pooling.leaves), len(self.ranges.low)
        self.sums, self.counts = np.zeros((2, *shape)), np.zeros((2, shape[0]))  # by half of the sample
        self.squares = np.zeros(shape[0])
        self.average = np.zeros(shape)
        self.prior = self._as_started() if imitates else np.full(shape, 1 / shape[1])
        self.chances = self.prior
        self.rounds = 0
        self.steps = sum(own.steps for own in surveys)

    def _leaves(self, points: Array) -> Array:
        return np.searchsorted(self.pooling.leaves, self.pooling.cells.of(points[:, : self.observed]))

    def _as_started(self) -> Array:
        times = np.zeros(self.average.shape)
        np.add.at(times, (self._leaves(self.survey.points), self.ranges.of(self.survey.own_actions)), 1)
        chances = (1 - DOUBT) * times / times.sum(axis=1, keepdims=True).clip(1) + DOUBT / times.shape[1]
        return chances / chances.sum(axis=1, keepdims=True)

    def policy(self, *, averaged: bool = False) -> Grid:
        by_leaf = self.average if averaged else self.chances
        cells = self.pooling.cells
        chances = np.ones((len(cells.fields), by_leaf.shape[1]))
        chances[self.pooling.leaves] = by_leaf
        chances /= chances.sum(axis=1, keepdims=True)
        return Grid(observed=self.observed, **cells._asdict(), chances=chances, **self.ranges._asdict())

    def _sampled(self, profile: Profile, keys: Keys) -> tuple[Array, Array]:
        """Each leaf's summed advantages and its count, for two halves of the families."""
        options = Options(np.zeros(self.ranges.low.shape, bool), *self.ranges)
        totals = np.zeros((self.counts.size, len(options.keep) + 1))
        trembling = TREMBLING if self.role.choices else 0
        for shots in one_shots(self.economy, profile, self.player, self.survey, options, keys, trembling):
            leaves = self._leaves(shots.points)
            advantages = shots.returns - (shots.returns * self.chances[leaves]).sum(axis=1, keepdims=True)
            places = leaves + len(self.chances) * ((np.arange(len(leaves)) + self.rounds) % 2)
            add_rows(totals, places, np.column_stack([advantages, np.ones(len(leaves))]))
            self.steps += shots.steps
        return totals[:, :-1].reshape(self.sums.shape), totals[:, -1].reshape(self.counts.shape)

    def _prediction_error(self, grid: Array) -> float:
        """The squared error of each half's fit on the other, less a constant. Options count mostly as played."""
        error, played = 0.0, self.average + self.chances
        weights = (1 - DOUBT) * played / played.sum(axis=1, keepdims=True) + DOUBT / played.shape[1]
        for half, other in ((0, 1), (1, 0)):
            means = self.pooling.fitted(grid, self.sums[half], self.counts[half], linear=True)
            means -= (weights * means).sum(axis=1, keepdims=True)  # only the differences between options matter
            error += float((weights * means * (self.counts[other][:, None] * means - 2 * self.sums[other])).sum())
        return error

    def learn(self, profile: Profile, keys: Keys, weight: float) -> None:
        """One round, with a family for each of `keys`. The new policy has that `weight` in the average."""
        self.rounds += 1
        sums, counts = self._sampled(profile, keys)
        self.sums, self.counts = self.sums + sums, self.counts + counts
        if self.rounds % ROUNDS_PER_POOLING == 1:
            self.grid = min(self.grids, key=self._prediction_error)
        usual = self.counts.sum(axis=0) / self.rounds
        total = self.pooling.fitted(self.grid, self.sums.sum(axis=0), usual, linear=True)
        latest = self.pooling.fitted(self.grid, sums.sum(axis=0), usual.clip(1 / len(usual)), linear=True)
        latest -= (self.chances * latest).sum(axis=1, keepdims=True)
        self.squares += (self.chances * latest**2).sum(axis=1) + latest.max(axis=1) ** 2
        spread = np.sqrt(self.squares + np.average(self.squares, weights=usual + 1e-9))[:, None]
        logits = np.log(self.prior) + RATE * np.divide(total + latest, spread, np.zeros_like(total), where=spread > 0)
        self.chances = np.exp(logits - logits.max(axis=1, keepdims=True))
        self.chances /= self.chances.sum(axis=1, keepdims=True)
        self.average += weight * self.chances
