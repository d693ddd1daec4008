"""Second moments of arrays `[variable, row]`, their running means, and coordinates in which they are the identity."""

import numpy as np

from econ_env.economy import Array

REDUNDANT = 1e-4  # of the largest variance, among variables of size 1: noise would swamp a direction with less


def second_moments(rows: Array) -> Array:
    return (rows @ rows.T).astype(np.float64) / rows.shape[1]


def running_mean(mean: Array | None, latest: Array, count: int, memory: float) -> Array:
    """The plain mean of `count` earlier values and the `latest`, until that would give it less than `memory`."""
    if mean is None:
        return latest
    return mean + max(memory, 1 / (count + 1)) * (latest - mean)


def whitening(moments: Array, least: float = REDUNDANT) -> Array:
    """W, with W `moments` Wᵀ = I. It has fewer rows than columns if some variables are redundant."""
    sizes = np.sqrt(np.diag(moments).clip(0))
    sizes[sizes <= np.finfo(np.float32).eps * sizes.max(initial=0.0)] = np.inf
    variances, directions = np.linalg.eigh(moments / np.outer(sizes, sizes))
    kept = variances > least * variances.max(initial=0.0)
    return (directions[:, kept] / np.sqrt(variances[kept]) / sizes[:, None]).T


def to_scores(moments: Array) -> Array:
    """The same for terms whose first is the constant 1. That stays, and the others are centred."""
    means = moments[0, 1:]
    covariance = moments[1:, 1:] - np.outer(means, means)
    varies = np.diag(covariance) > REDUNDANT**2
    white = whitening(covariance * np.outer(varies, varies), least=10 * REDUNDANT)
    return np.block([[np.ones((1, 1)), np.zeros((1, len(means)))], [-white @ means[:, None], white]])
