"""The units in which a learner sees its observations."""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.utils.jit import kernel

MAX_SCORE = 5.0
RESOLUTION = 1e-5  # of a field's size: float32 cannot be trusted with finer differences
ROUNDING = 1e-12  # what float64 leaves of a figure that should be 0


@kernel
def _statistics(observations: Array) -> tuple[Array, Array, Array, Array]:
    rows, fields = observations.shape
    first = observations[0].astype(np.float64)  # sums are taken from here, so that a large level costs no digits
    total = np.zeros(fields)
    squares = np.zeros(fields)
    low = first.copy()
    high = first.copy()
    for row in range(rows):
        for field in range(fields):
            value = np.float64(observations[row, field])
            total[field] += value - first[field]
            squares[field] += (value - first[field]) ** 2
            low[field] = value if value < low[field] else low[field]
            high[field] = value if value > high[field] else high[field]
    return first + total / rows, np.maximum(squares / rows - (total / rows) ** 2, 0.0), low, high


class InputScale(NamedTuple):
    """Running statistics of each field, over all observations so far."""

    rows: int
    mean: Array
    variance: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, observations: Array) -> "InputScale":
        """The statistics of observations `[row, field]`."""
        return cls(len(observations), *_statistics(np.ascontiguousarray(observations, np.float32)))

    def merged(self, other: "InputScale") -> "InputScale":
        rows = self.rows + other.rows
        share, step = other.rows / rows, other.mean - self.mean
        variance = (1 - share) * self.variance + share * other.variance + share * (1 - share) * step**2
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return InputScale(rows, self.mean + share * step, variance, low, high)

    @property
    def varies(self) -> Array:
        return self.high - self.low > RESOLUTION * np.abs(self.mean) + ROUNDING

    @property
    def spread(self) -> Array:
        """Each field's unit: its standard deviation, or more where a rare value would score above `MAX_SCORE`.

        A field that has never varied gets a unit of its own size, so that it stays harmless if it varies later.
        """
        reach = np.maximum(self.high - self.mean, self.mean - self.low)
        size = np.abs(self.mean)
        return np.where(self.varies, np.maximum(np.sqrt(self.variance), reach / MAX_SCORE), np.maximum(size, 1.0))
