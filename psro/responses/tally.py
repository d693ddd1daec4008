"""Sums of one-shot gains by cell: each cell's best option, and what taking it would add.

A small cell's own mean is noisy. So cells are pooled into a coarser grid, and in each part of that, an option's gain is
taken to be constant, or linear in the observation.

Choosing on one half of the sample and measuring on the other errs low. Doing both on the whole errs high, but only for
that grid: a coarse one misses some of the gain. So the grid is refined for as long as the low figure rises.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.utils.jit import kernel
from policies.cells import LEAF, Cells

CAUTIONS = (0.0, 1.0, 2.0)  # standard errors, which an option's gain may be marked down by
RIDGE = 1e-3  # on slopes, for fields of deviation 1: some hardly vary in a part of the grid


class BestOptions(NamedTuple):
    """The figures are mean gains for one decision."""

    options: Array  # [node]. Option 0 changes nothing.
    low: float
    error: float  # the standard error of `low`
    high: float


@kernel
def add_rows(totals: Array, places: Array, rows: Array) -> None:
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            totals[places[row], column] += rows[row, column]


class Pooling:
    """Ever coarser grids of the leaves of `cells`, which were grown from `points`. Arrays have a row for each leaf."""

    def __init__(self, cells: Cells, sizes: Array, points: Array) -> None:
        self.cells = cells
        self.leaves = np.flatnonzero(cells.fields == LEAF)
        varying = points[:, np.ptp(points, axis=0) > 0].astype(np.float64)
        centres = np.zeros((len(sizes), varying.shape[1]))
        add_rows(centres, cells.of(points), (varying - varying.mean(axis=0)) / varying.std(axis=0))
        self.terms = np.column_stack([np.ones(len(sizes)), centres / sizes[:, None]])[self.leaves]

        inner = np.flatnonzero(cells.fields != LEAF)
        self.grids = []  # each says which of its parts a leaf lies in, and has about twice the parts of the last
        for halvings in range(math.ceil(math.log2(sizes[0] / sizes[inner].min(initial=sizes[0]))) + 2):
            tops = np.arange(len(sizes))
            for node in inner[sizes[inner] <= math.sqrt(2) * sizes[0] / 2**halvings]:
                tops[cells.children[node] : cells.children[node] + 2] = tops[node]
            self.grids.append(np.unique(tops[self.leaves], return_inverse=True)[1])

    def pooled(self, grid: Array, values: Array) -> Array:
        """Sums `[part, ...]` of `values[leaf, ...]`."""
        totals = np.zeros((grid.max() + 1, values[0].size))
        add_rows(totals, grid, np.ascontiguousarray(values, np.float64).reshape(len(grid), -1))
        return totals.reshape(-1, *values.shape[1:])

    def fitted(self, grid: Array, sums: Array, counts: Array, *, linear: bool) -> Array:
        """Least squares in each part of the grid: the mean `[leaf, option]`, given each leaf's `sums` and `counts`."""
        terms = self.terms if linear else self.terms[:, :1]
        moments = self.pooled(grid, counts[:, None, None] * terms[:, :, None] * terms[:, None])
        ridges = RIDGE * moments[:, :1, :1] * np.diag(np.arange(terms.shape[1]) > 0) + 1e-9 * np.eye(terms.shape[1])
        weights = np.linalg.solve(moments + ridges, self.pooled(grid, terms[:, :, None] * sums[:, None]))
        return np.einsum("lt,lto->lo", terms, weights[grid])


class _Sums(NamedTuple):
    """Arrays `[leaf, option]`."""

    gains: Array
    squares: Array
    on_path: Array  # the gains of the decisions that the policy itself leads to
    counts: Array


class Tally:
    """The high figure is for a grid of more than `cells_needed` parts."""

    def __init__(self, pooling: Pooling, cells_needed: float, options: int) -> None:
        self.pooling, self.on_path = pooling, 0
        too_coarse = sum(grid.max() < cells_needed for grid in pooling.grids)
        self.needed_grid = pooling.grids[min(too_coarse, len(pooling.grids) - 1)]
        self.sums = np.zeros((len(pooling.cells.fields), 2, len(_Sums._fields), options))  # by half of the sample

    def add(self, points: Array, gains: Array, on_path: Array) -> None:
        """`gains[row, option]`, of decisions at `points[row, field]`."""
        rows = np.hstack(_Sums(gains, np.square(gains), gains * on_path[:, None], np.ones_like(gains)))
        places = 2 * self.pooling.cells.of(points) + np.arange(len(gains)) % 2
        add_rows(self.sums.reshape(2 * len(self.sums), -1), places, rows)
        self.on_path += int(on_path.sum())

    def _picks(self, sums: _Sums, grid: Array, linear: bool) -> dict[float, Array]:
        """Each leaf's option, by caution."""
        means = self.pooling.fitted(grid, sums.gains, sums.counts[:, 0], linear=linear)
        squares = sums.squares - 2 * means * sums.gains + sums.counts * means**2
        errors = np.sqrt(self.pooling.pooled(grid, squares).clip(0)) / self.pooling.pooled(grid, sums.counts).clip(1)
        return {caution: (means - caution * errors[grid]).argmax(axis=1) for caution in CAUTIONS}

    def best(self) -> BestOptions:
        pooling = self.pooling
        by_half = self.sums[self.pooling.leaves].transpose(1, 2, 0, 3)
        whole = _Sums(*by_half.sum(axis=0))
        halves = [_Sums(*half) for half in by_half]

        def total(values: Array, picks: Array) -> float:
            return float(values[np.arange(len(picks)), picks].sum())

        held_out = {}
        for number, linear in itertools.product(range(len(pooling.grids)), (False, True)):
            first, second = (self._picks(half, pooling.grids[number], linear) for half in halves)
            for caution in CAUTIONS:
                earned = total(halves[1].on_path, first[caution]) + total(halves[0].on_path, second[caution])
                held_out[number, linear, caution] = earned
        number, linear, caution = max(held_out, key=held_out.__getitem__)
        low = held_out[number, linear, caution]
        picks = self._picks(whole, pooling.grids[number], linear)
        variances = whole.squares - whole.gains**2 / whole.counts.clip(1)
        error = math.sqrt(max(total(variances, picks[caution]), 0.0))
        high = max(total(whole.on_path, own[0.0]) for own in (picks, self._picks(whole, self.needed_grid, False)))

        options = np.zeros(len(self.sums), int)
        if low > 0:
            options[pooling.leaves] = picks[caution]
        return BestOptions(options, *(max(figure, 0.0) / max(self.on_path, 1) for figure in (low, error, high)))
