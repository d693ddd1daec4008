"""The units in which a learner sees its observations."""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array

MAX_SCORE = 5.0
RESOLUTION = 1e-5  # of a field's size: float32 cannot be trusted with finer differences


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
        fields = np.array(observations.T, np.float64, order="C")
        return cls(len(observations), fields.mean(axis=1), fields.var(axis=1), fields.min(axis=1), fields.max(axis=1))

    def merged(self, other: "InputScale") -> "InputScale":
        rows = self.rows + other.rows
        share, step = other.rows / rows, other.mean - self.mean
        variance = (1 - share) * self.variance + share * other.variance + share * (1 - share) * step**2
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        return InputScale(rows, self.mean + share * step, variance, low, high)

    @property
    def spread(self) -> Array:
        """Each field's unit: its standard deviation, or more where a rare value would score above `MAX_SCORE`.

        A field that has never varied gets a unit of its own size, so that it stays harmless if it varies later.
        """
        reach, size = np.maximum(self.high - self.mean, self.mean - self.low), np.abs(self.mean)
        varies = self.high - self.low > RESOLUTION * size
        return np.where(varies, np.maximum(np.sqrt(self.variance), reach / MAX_SCORE), np.maximum(size, 1.0))
