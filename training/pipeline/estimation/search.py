"""Finds the least loss, from each valley that a first spread of points shows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from econ_env.economy import Array
from training.pipeline.estimation.loss import Loss

Simulator = Callable[[Array], Array]  # from parameters to moments, which are NaN where it fails

FIRST_STEP, NEARBY = 0.1, 0.02  # of a search, and of one that starts from the estimate
MAX_STARTS = 4
MAX_EVALUATIONS = 200  # for each parameter
SETTLED_POINT = 1e-3
SETTLED_LOSS = 1e-3  # in units of the loss, so that wide bounds do not end a search early
REFUSED = 1e300


class Minimum(NamedTuple):
    point: Array
    loss: float
    converged: bool


def valleys(points: Array, losses: Array) -> list[Array]:
    """The lowest few of the points that are below their neighbours (Törn and Viitanen 1992)."""
    neighbours, starts = min(3 ** points.shape[1] - 1, 4 * points.shape[1]), list[Array]()
    order = np.argsort(losses, kind="stable")
    ranks = np.argsort(order)
    for index in order[: np.isfinite(losses).sum()]:
        nearest = np.argsort(np.square(points - points[index]).sum(axis=1), kind="stable")[: neighbours + 1]
        if ranks[nearest].min() == ranks[index] and len(starts) < MAX_STARTS:
            starts.append(points[index])
    return starts


def minimum(simulate: Simulator, loss: Loss, start: Array, step: float) -> Minimum:
    """By Nelder-Mead, started twice, since a simplex can collapse in a narrow valley."""

    def objective(point: Array) -> float:
        # Outside the bounds it pays for its distance, which keeps the simplex from flattening against them.
        inside = point.clip(0, 1)
        return min((loss(simulate(inside)) / loss.unit + 1) * (1 + np.abs(point - inside).sum()), REFUSED)

    options = {"xatol": SETTLED_POINT, "fatol": SETTLED_LOSS, "maxfev": MAX_EVALUATIONS * len(start)}
    for size in (step, step / 4):
        simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -size, size))])
        found = optimize.minimize(
            objective, start, method="Nelder-Mead", options=options | {"initial_simplex": simplex}
        )
        start = found.x.clip(0, 1)
    return Minimum(start, loss(simulate(start)), bool(found.success))
