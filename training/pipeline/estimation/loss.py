"""The loss of missing the targets, and what the targets' sampling errors do to it.

The loss of squares sums the squared misses, each in its errors. The absolute loss is Σ |observation − simulated|, with
a target's quantiles standing in for its observations. Without quantiles, it sums the absolute misses in errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econ_env.economy import Array
from training.scenarios.moments import Moment


@dataclass(frozen=True)
class Loss:
    kind: str  # "squares" or "absolute"
    moments: Sequence[Moment]

    @cached_property
    def targets(self) -> Array:
        return np.array([moment.value for moment in self.moments])

    @cached_property
    def errors(self) -> Array:
        return np.array([moment.error for moment in self.moments])

    @property
    def is_smooth(self) -> bool:
        """Without quantiles, the absolute loss has a kink at each target."""
        return self.kind == "squares" or all(moment.quantiles for moment in self.moments)

    def terms(self, simulated: Array) -> Array:
        if self.kind == "squares":
            return np.square((simulated - self.targets) / self.errors)
        return np.array([moment.absolute_loss(value) for moment, value in zip(self.moments, simulated, strict=True)])

    def __call__(self, simulated: Array) -> float:
        return float(self.terms(simulated).sum()) if np.isfinite(simulated).all() else np.inf

    @cached_property
    def unit(self) -> float:
        """The loss when one moment misses by its error."""
        return float((self.curvatures(self.targets) * self.errors**2).mean() / 2)

    def slopes(self, simulated: Array) -> Array:
        return (self.terms(simulated + self.errors) - self.terms(simulated - self.errors)) / (2 * self.errors)

    def curvatures(self, simulated: Array) -> Array:
        sides = self.terms(simulated + self.errors) + self.terms(simulated - self.errors)
        return (sides - 2 * self.terms(simulated)).clip(0) / self.errors**2

    def slope_errors(self, simulated: Array) -> Array:
        """How much each of `slopes` varies from one data set to the next.

        With quantiles, a slope counts the observations below the simulated median. Its variance is binomial, and so
        is largest at the target.
        """
        errors = self.curvatures(self.targets) * self.errors
        if self.kind == "squares":
            return errors
        variances = [moment.share_variance(value) for moment, value in zip(self.moments, simulated, strict=True)]
        return errors * 2 * np.sqrt(variances)
