"""Meta-solvers: ours by name, and the user's. Whatever one returns, its regret is recomputed from the payoffs."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from econ_env.economy import Array
from econ_env.errors import InputError, unknown
from econ_env.registry import Registry
from econ_env.utils.blas import one_blas_thread
from psro.solvers.correlated import assess_joint
from psro.solvers.logit_path import logit_path
from psro.solvers.normal_form import Solution, assess, checked_payoffs, gains, pure_values, rescaled

Solver = Callable[[Array], Sequence[ArrayLike] | Array]
"""From payoffs `[player, k1, ..., kn]` to a probability vector for each player, or to the chance of each profile."""

LARGE_GAME = 150  # strategies of two players together
REPLICATOR_STEP = 0.5
REPLICATOR_STEPS = 50_000

SOLVERS = Registry(
    "solver",
    "econ_env.solvers",
    {
        "nash": "psro.solvers.meta_solvers:nash",
        "replicator": "psro.solvers.open_spiel:replicator",
        "regularized_replicator": "psro.solvers.meta_solvers:regularized_replicator",
        "regret_matching": "psro.solvers.open_spiel:regret_matching",
        "alpharank": "psro.solvers.open_spiel:alpharank",
        "cce": "psro.solvers.correlated:coarse_correlated",
        "uniform": "psro.solvers.meta_solvers:uniform",
    },
    moved={"psro.solvers": "psro.solvers.meta_solvers", "psro.open_spiel_solvers": "psro.solvers.open_spiel"},
)


def nash(payoffs: Array) -> list[Array]:
    """A Nash equilibrium, at the end of the path of logit equilibria."""
    if len(payoffs) == 2 and sum(payoffs.shape[1:]) >= LARGE_GAME:
        from psro.solvers.two_players import quick_equilibrium  # here, since scipy.optimize is slow to load

        return quick_equilibrium(payoffs) or logit_path(payoffs)
    return logit_path(payoffs)


def uniform(payoffs: Array) -> list[Array]:
    """Equal weight on every strategy, as in fictitious play."""
    return [np.full(size, 1 / size) for size in payoffs.shape[1:]]


def regularized_replicator(payoffs: Array, threshold: float = 0.01) -> list[Array]:
    """Replicator dynamics, stopped at a regret threshold (Wang and Wellman 2023).

    They start from uniform play, and stop once the players' regrets, each as a share of its payoff range, add up
    to `threshold` or less. If they never do, the answer is the profile of least regret on the way.
    """
    strategies = best = uniform(payoffs)
    least = np.inf
    for _ in range(REPLICATOR_STEPS):
        values = pure_values(payoffs, strategies)
        if (regret := gains(values, strategies).sum()) < least:
            least, best = regret, strategies
        if regret <= threshold:
            break
        grown = [
            mixture * (1 + REPLICATOR_STEP * (value - value @ mixture))
            for mixture, value in zip(strategies, values, strict=True)
        ]
        strategies = [mixture / mixture.sum() for mixture in grown]
    return best


def checked_method(method: Any) -> str | Solver:
    """`method`, if it could be a solver. Nothing is imported to find out."""
    if not (
        callable(method)
        or (isinstance(method, str) and (":" in method or method.startswith("<") or method in SOLVERS.names()))
    ):
        raise unknown("solver", method, SOLVERS.names())
    return method


def find_solver(method: str | Solver) -> Solver:
    if isinstance(method, str) and method.startswith("<"):
        raise InputError(f"This run's solver was a Python object, {method}. Pass it once more, or name another.")
    found = SOLVERS.load(method) if isinstance(method, str) else checked_method(method)
    solver = found() if isinstance(found, type) else found
    if not callable(solver):
        raise InputError(f"The solver {method!r} is not a function of payoffs.")
    return solver


def _joint_in(answer: Any, sizes: Sequence[int]) -> Array | None:
    """The chance of each profile, if that is what a solver gave. A vector for each of n players would add up to n."""
    joint = getattr(answer, "joint", answer)
    is_table = isinstance(joint, np.ndarray) and joint.dtype.kind in "iuf" and joint.shape == tuple(sizes)
    if not is_table or not (joint.min() >= -1e-6 and abs(joint.sum() - 1) <= 1e-4):
        return None
    return joint.clip(0) / joint.clip(0).sum()


def _checked_answer(answer: Any, sizes: Sequence[int], method: object) -> list[Array]:
    wanted = f"The solver {getattr(method, '__name__', method)} must return a probability vector for each player"
    try:
        weights = [np.asarray(mixture, np.float64) for mixture in getattr(answer, "strategies", answer)]
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, not {answer!r:.80}.") from None
    if (shapes := [mixture.shape for mixture in weights]) != [(size,) for size in sizes]:
        raise InputError(f"{wanted}, of lengths {list(sizes)}, and gave shapes {shapes}.")
    for player, mixture in enumerate(weights):
        if not (mixture.min() >= -1e-6 and abs(mixture.sum() - 1) <= 1e-4):
            raise InputError(f"{wanted}, and gave player {player} {mixture.tolist()!r:.80}.")
    return weights


def solve(payoffs: ArrayLike, method: str | Solver = "nash", *, threshold: float | None = None) -> Solution:
    """A meta-strategy for a game in normal form, with its regret.

    Our methods first rescale each player's payoffs to run from 0 to 1. Under "nash", two players with 150 strategies or
    more between them get linear programming or Lemke-Howson before the logit path. "replicator" and "regret_matching"
    are averaged over 20,000 iterations, and "alpharank" gives the marginals at infinite α.

    Parameters
    ----------
    payoffs
        An array `[player, k1, ..., kn]`: what each player gets when player i plays its strategy k_i.
    method
        "nash", "cce", "replicator", "regularized_replicator", "regret_matching", "alpharank" or "uniform"; or a
        function from payoffs to a probability vector for each player or to the chance of each profile, or its
        `module:object`.
    threshold
        Where "regularized_replicator" stops.

    Returns
    -------
    Solution
        If "nash" fails it warns, and this is its best attempt, with `converged` false.

    Examples
    --------
    >>> import numpy as np
    >>> import psro
    >>> pennies = np.array([[1, -1], [-1, 1]])
    >>> psro.solve([pennies, -pennies]).strategies[0].round(6).tolist()
    [0.5, 0.5]
    """
    solver, table = find_solver(method), checked_payoffs(payoffs)
    if threshold is not None and method != "regularized_replicator":
        raise InputError("Only the solver regularized_replicator takes a regret threshold.")
    options = {} if threshold is None else {"threshold": threshold}
    with one_blas_thread():
        is_built_in = isinstance(method, str) and method in SOLVERS.built_in
        answer = solver(rescaled(table), **options) if is_built_in else solver(table.copy())
    if (joint := _joint_in(answer, table.shape[1:])) is not None:
        return assess_joint(table, joint)
    weights = [np.asarray(own) for own in answer] if is_built_in else _checked_answer(answer, table.shape[1:], method)
    solution = assess(table, [mixture.clip(0) / mixture.clip(0).sum() for mixture in weights])
    if method == "nash" and not solution.converged:
        message = f"No Nash equilibrium was found. The best attempt has regret {solution.regret.tolist()}."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return solution
