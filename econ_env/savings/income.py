"""The distribution of income, whose mean is 1 in both calibrations."""

from typing import NamedTuple

import numpy as np
from scipy import special

from econ_env.economy import Array
from econ_env.savings.params import SavingsParams

LOG_INCOME_STD = 0.2


class Income(NamedTuple):
    """`levels` with their `chances`; or if there are none, lognormal with `log_std`."""

    levels: Array
    chances: Array
    log_std: float = 0.0

    def shortfall(self, targets: Array) -> Array:
        """E[max(target − income, 0)] for each target. Its slope is the distribution function."""
        if len(self.levels):
            below = np.searchsorted(self.levels, targets)
            chance, mass = (np.append(0, terms.cumsum()) for terms in (self.chances, self.chances * self.levels))
            return targets * chance[below] - mass[below]
        targets = np.maximum(targets, 1e-300)
        score = np.log(targets) / self.log_std + self.log_std / 2
        return targets * special.ndtr(score) - special.ndtr(score - self.log_std)


def income_of(params: SavingsParams) -> Income:
    if params.calibration == "allen_carroll":
        return Income(np.array([0.7, 1.0, 1.3]), np.array([0.2, 0.6, 0.2]))
    log_std, points = params.income_std or LOG_INCOME_STD, params.income_points
    if points is None:
        return Income(np.empty(0), np.empty(0), log_std)
    # The means of equally likely slices of the lognormal.
    mass_below = special.ndtr(special.ndtri(np.linspace(0, 1, points + 1)) - log_std)
    return Income(np.diff(mass_below) * points, np.full(points, 1 / points))
