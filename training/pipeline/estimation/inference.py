"""An estimate's standard errors, and the test of its overidentifying restrictions."""

import numpy as np
from scipy import optimize, special

from econ_env.economy import Array
from training.pipeline.estimation.derivatives import Derivatives
from training.pipeline.estimation.loss import Loss
from training.storage.analyses import JTest


def _sandwich(loss: Loss, at: Derivatives) -> Array:
    """The variance of an extremum estimator (Newey and McFadden 1994).

    Where the model misses its targets, the moments' second derivatives count too (Hall and Inoue 2003).
    """
    gauss_newton = at.jacobian.T @ (loss.curvatures(at.moments)[:, None] * at.jacobian)
    hessian = gauss_newton + np.tensordot(loss.slopes(at.moments), at.hessians, 1)
    if np.linalg.eigvalsh(hessian).min() <= 0:  # as on a bound, where the loss has no minimum
        hessian = gauss_newton
    sizes = np.sqrt(np.diag(hessian)) + 1e-150
    inverse = np.linalg.pinv(hessian / np.outer(sizes, sizes), hermitian=True) / sizes / sizes[:, None]
    return np.linalg.norm(inverse @ (at.jacobian.T * loss.slope_errors(at.moments)), axis=1)


def _bootstrap(loss: Loss, at: Derivatives, resamples: int, generator: np.random.Generator) -> Array:
    """For a loss with kinks: the spread of estimates from shifted targets, with the moments taken as linear."""
    _, strengths, directions = np.linalg.svd(at.jacobian / loss.errors[:, None], full_matrices=False)
    axes, size = directions.T / np.maximum(strengths, 1.0), len(strengths)
    options = {"initial_simplex": np.vstack([np.zeros(size), np.eye(size)]), "xatol": 0.01, "fatol": np.inf}

    def estimate(shifted: Array) -> Array:
        def objective(move: Array) -> float:
            return loss(shifted + at.jacobian @ (axes @ move))

        return axes @ optimize.minimize(objective, np.zeros(size), method="Nelder-Mead", options=options).x

    shifts = loss.errors * generator.normal(size=(resamples, len(loss.errors)))
    return np.std([estimate(at.moments + shift) for shift in shifts], axis=0, ddof=1)


def standard_errors(loss: Loss, at: Derivatives, resamples: int, generator: np.random.Generator) -> Array:
    """From the targets' own errors. A parameter that the moments do not pin down gets the width of its bounds."""
    errors = _sandwich(loss, at) if loss.is_smooth else _bootstrap(loss, at, resamples, generator)
    return np.where(at.is_flat | at.is_stepped & (errors < 1e-12) | (errors == 0), 1.0, errors)


def j_test(loss: Loss, at: Derivatives, simulation_variances: Array) -> JTest | None:
    """Hansen's (1982) test, or None if no moment is to spare.

    It takes one step from the estimate to the efficient one (Newey 1985), and so holds for either loss.
    """
    errors = np.sqrt(loss.errors**2 + simulation_variances)
    misses, jacobian = (at.moments - loss.targets) / errors, at.jacobian[:, ~at.is_flat] / errors[:, None]
    if at.is_flat.any() or at.is_stepped.any() or len(misses) <= jacobian.shape[1]:
        return None
    statistic = float(np.square(misses - jacobian @ np.linalg.lstsq(jacobian, misses)[0]).sum())
    spare = len(misses) - jacobian.shape[1]
    return {"statistic": statistic, "degrees_of_freedom": spare, "p_value": float(special.chdtrc(spare, statistic))}
