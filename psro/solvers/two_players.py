"""An equilibrium of a large game of two players, where following the logit path would take minutes."""

import numpy as np
from scipy import optimize
from scipy.linalg import blas

from econ_env.economy import Array
from psro.solvers.normal_form import TOLERANCE, assess

PIVOTS_PER_STRATEGY = (1, 4, 16)  # the caps on a path's length, in rounds
PATHS_PER_ROUND = 100


def minimax(table: Array) -> list[Array]:
    """The equilibrium of a constant-sum game in which the first player gets `table`, by linear programming."""
    rows, columns = table.shape
    found = optimize.linprog(np.ones(rows), A_ub=-(table.T + 1), b_ub=-np.ones(columns))
    return [found.x, -found.ineqlin.marginals] if found.success else [np.ones(rows), np.ones(columns)]


class _Tableau:
    """One player's weights `w ≥ 0`, under `payoffs @ w + slack = 1`. Each variable has a strategy's number as label."""

    def __init__(self, payoffs: Array, labels: Array, others: Array, generator: np.random.Generator) -> None:
        limits = 1 + 1e-9 * generator.random(len(others))  # uneven, so that no two constraints tie
        self.table = np.asfortranarray(np.column_stack([payoffs + 1, limits]))
        self.labels = labels
        self.outside = labels.tolist()
        self.basis = others.tolist()

    def pivot(self, entering: int) -> int:
        """Bring a label into the basis, and return the one that leaves."""
        table, place = self.table, self.outside.index(entering)
        column = table[:, place].copy()
        row = int(np.argmin(np.where(column > 1e-11, table[:, -1], np.inf) / np.maximum(column, 1e-11)))
        table[:, place] = 0
        table[row, place] = 1
        scaled = table[row] / column[row]
        self.table = blas.dger(-1.0, column, scaled, a=table, overwrite_a=True)
        self.table[row] = scaled
        self.outside[place], self.basis[row] = self.basis[row], entering
        return self.outside[place]

    def weights(self) -> Array:
        values = dict(zip(self.basis, self.table[:, -1], strict=True))
        return np.array([values.get(label, 0.0) for label in self.labels])


def lemke_howson(payoffs: Array, label: int, pivots: int, generator: np.random.Generator) -> list[Array] | None:
    """The end of the path that drops `label` (Lemke and Howson 1964), unless it is longer than `pivots`."""
    first, second = np.split(np.arange(sum(payoffs.shape[1:])), [payoffs.shape[1]])
    sides = [_Tableau(payoffs[1].T, first, second, generator), _Tableau(payoffs[0], second, first, generator)]
    entering, side = label, int(label >= len(first))
    for _ in range(pivots):
        entering, side = sides[side].pivot(entering), 1 - side
        if entering == label:
            return [side.weights() for side in sides]
    return None


def _confirmed(payoffs: Array, weights: list[Array] | None) -> list[Array] | None:
    if weights is None or not all(mixture.max() > 0 for mixture in weights):
        return None
    strategies = [mixture.clip(0) / mixture.clip(0).sum() for mixture in weights]
    return strategies if assess(payoffs, strategies).regret.max() < TOLERANCE / 10 else None


def quick_equilibrium(payoffs: Array) -> list[Array] | None:
    """An equilibrium of `payoffs` in [0, 1], or None.

    Most Lemke-Howson paths are very long and a few are short, so many are tried, each up to a cap (Codenotti, De
    Rossi and Pagan 2008).
    """
    if np.ptp(payoffs.sum(axis=0)) < 1e-12 and (found := _confirmed(payoffs, minimax(payoffs[0]))):
        return found
    generator = np.random.default_rng(0)
    labels = sum(payoffs.shape[1:])
    for factor in PIVOTS_PER_STRATEGY:
        for label in generator.permutation(labels)[:PATHS_PER_ROUND].tolist():
            if found := _confirmed(payoffs, lemke_howson(payoffs, label, factor * labels, generator)):
                return found
    return None
