"""Meta-solvers by name. Whatever one returns, its regret is recomputed from the payoffs."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from econ_env.economy import Array
from econ_env.errors import unknown
from policies.match import one_blas_thread
from psro import open_spiel_solvers
from psro.logit_path import logit_path
from psro.normal_form import TOLERANCE, Solution, assess, checked_payoffs, rescaled


def uniform(payoffs: Array) -> list[Array]:
    """Equal weight on every strategy, as in fictitious play."""
    return [np.full(size, 1 / size) for size in payoffs.shape[1:]]


SOLVERS: dict[str, Callable[[Array], list[Array]]] = {
    "nash": logit_path,
    "replicator": open_spiel_solvers.replicator,
    "regret_matching": open_spiel_solvers.regret_matching,
    "alpharank": open_spiel_solvers.alpharank,
    "uniform": uniform,
}


def checked_method(method: str) -> str:
    if method not in SOLVERS:
        raise unknown("solver", method, SOLVERS)
    return method


def solve(payoffs: ArrayLike, method: str = "nash") -> Solution:
    """A meta-strategy for the game `payoffs[player, k1, ..., kn]`, with its regret.

    If "nash" fails it warns, and returns its best attempt with `converged` false.
    """
    solver, table = SOLVERS[checked_method(method)], checked_payoffs(payoffs)
    with one_blas_thread():
        weights = [np.maximum(strategy, 0.0) for strategy in solver(rescaled(table))]
    solution = assess(table, [strategy / strategy.sum() for strategy in weights])
    if method == "nash" and not solution.converged:
        message = f"No Nash equilibrium was found. The best attempt has regret {solution.regret.tolist()}."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return solution


def equilibria(payoffs: ArrayLike, *, paths: int = 8, limit: int = 20) -> list[Solution]:
    """Distinct Nash equilibria, by falling welfare (the sum of utilities), at most `limit` of them.

    The search covers `solve`'s answer, all pure profiles, and `paths` logit paths from random priors. It
    can miss mixed equilibria. Two that pay the same and can be blended freely count as one.
    """
    table = checked_payoffs(payoffs)
    unit = rescaled(table)
    with one_blas_thread():
        candidates = [logit_path(unit)] + [logit_path(unit, seed=1 + n, spreads=(3.0,)) for n in range(paths)]
    stable = np.all([own == own.max(axis=player, keepdims=True) for player, own in enumerate(table)], axis=0)
    by_welfare = np.argsort(-table[:, stable].sum(axis=0), kind="stable")
    for profile in np.argwhere(stable)[by_welfare[:limit]]:
        candidates.append([np.eye(size)[index] for size, index in zip(table.shape[1:], profile, strict=True)])

    found: list[Solution] = []
    for solution in (assess(table, strategies) for strategies in candidates):
        if solution.converged and not any(_equivalent(table, solution, other) for other in found):
            found.append(solution)
    return sorted(found, key=lambda solution: -solution.utility.sum())[:limit]


def _equivalent(payoffs: Array, first: Solution, second: Solution) -> bool:
    halfway = assess(payoffs, [(a + b) / 2 for a, b in zip(first.strategies, second.strategies, strict=True)])
    same = 10 * TOLERANCE * np.ptp(payoffs.reshape(len(payoffs), -1), axis=1)
    return bool(np.all(halfway.regret <= same) and np.all(abs(first.utility - second.utility) <= same))
