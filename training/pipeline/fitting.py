"""Minimises a loss of simulated moments, and measures how well the minimum is known.

Parameters are scaled here, so that each runs from 0 to 1 between its bounds.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import optimize

from econ_env.economy import Array

Simulator = Callable[[Array], Array]  # from parameters to moments, which are NaN where it fails
Loss = Callable[[Array], float]  # of moments

NEARBY = 0.02
CURVATURE_STEP = 1e-3
FLAT = 4.0  # as when one moment misses by two errors
RESAMPLED_POINTS = 4  # for each term of the approximation
MAX_EVALUATIONS = 150  # for each parameter


def minimum(simulate: Simulator, loss: Loss, start: Array, step: float) -> tuple[Array, bool]:
    """By Nelder-Mead, started twice, since a simplex can collapse in a narrow valley. Also whether it converged."""

    def objective(point: Array) -> float:
        # Outside the bounds it pays for its distance, which keeps the simplex from flattening against them.
        inside = point.clip(0, 1)
        moments = simulate(inside)
        return (loss(moments) + 1) * (1 + np.abs(point - inside).sum()) if np.isfinite(moments).all() else 1e300

    for size in (step, step / 4):
        simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -size, size))])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": np.inf, "maxfev": MAX_EVALUATIONS * len(start)}
        found = optimize.minimize(objective, start, method="Nelder-Mead", options=options)
        start = found.x.clip(0, 1)
    return start, bool(found.success)


def _terms(offsets: Array) -> Array:
    """`[point, term]`: each offset, and each product of two."""
    pairs = itertools.combinations_with_replacement(range(offsets.shape[1]), 2)
    return np.column_stack([offsets, *(offsets[:, a] * offsets[:, b] for a, b in pairs)])


class Approximation:
    """The moments as a quadratic around the estimate, which makes hundreds of further estimates cheap."""

    def __init__(self, simulate: Simulator, centre: Array, points: Array) -> None:
        self.centre, self.moments = centre, simulate(centre)
        changes = np.array([simulate(point) for point in points]) - self.moments
        usable = np.isfinite(changes).all(axis=1)
        self.coefficients = np.linalg.lstsq(_terms(points[usable] - centre), changes[usable])[0]

    def __call__(self, point: Array) -> Array:
        return self.moments + (_terms((point - self.centre)[None]) @ self.coefficients)[0]

    def flat_parameters(self, loss: Loss, errors: Array) -> Array:
        """Which parameters take part in a direction along which the loss hardly rises, across the whole of the bounds.

        The yardstick is the rise when one moment moves by its error.
        """
        least, steps = loss(self.moments), CURVATURE_STEP * np.eye(len(self.centre))
        unit = np.mean([loss(self.moments + sign * shift) for shift in np.diag(errors) for sign in (-1, 1)]) - least

        def second_difference(a: Array, b: Array) -> float:
            corners = [loss(self(self.centre + x * a + y * b)) * x * y for x in (-1, 1) for y in (-1, 1)]
            return sum(corners) / (4 * CURVATURE_STEP**2)

        curvatures, directions = np.linalg.eigh([[second_difference(a, b) for a in steps] for b in steps])
        return (directions[:, abs(curvatures) / 2 < FLAT * unit] ** 2).sum(axis=1) > 0.05

    def estimates(self, loss: Loss, shifts: Array) -> Array:
        """The estimate again `[shift, parameter]`, with each row of `shifts` added to the moments."""

        def estimate(shift: Array) -> Array:
            return minimum(self, lambda moments: loss(moments + shift), self.centre, NEARBY)[0]

        return np.array([estimate(shift) for shift in shifts])


def approximated(
    simulate: Simulator, loss: Loss, centre: Array, errors: Array, generator: np.random.Generator
) -> Approximation:
    """First from points nearby. Then also from as far out as the targets' `errors` would move the estimate."""
    count = RESAMPLED_POINTS * _terms(centre[None]).shape[1]
    nearby = (centre + NEARBY * generator.uniform(-1, 1, (count, len(centre)))).clip(0, 1)
    likely = Approximation(simulate, centre, nearby).estimates(
        loss, 1.5 * errors * generator.normal(size=(count, len(errors)))
    )
    return Approximation(simulate, centre, np.vstack([nearby, likely]))
