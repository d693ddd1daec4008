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
from psro.normal_form import Solution, assess, checked_payoffs, rescaled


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
