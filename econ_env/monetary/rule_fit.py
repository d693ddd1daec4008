"""The linear rule that a policy of `monetary-v0` follows, found by asking it what it would do."""

import numpy as np

from econ_env.economy import OBSERVATION_LIMIT, Array
from econ_env.exact import Decide
from econ_env.monetary.deviations import CONSTANT, SIZE
from econ_env.monetary.observations import UNITS
from econ_env.monetary.regulator import LinearRule
from econ_env.monetary.state import ACTION_UNITS

SAMPLES = 8192  # noise in the actions then adds a thousandth of its own cost to a gain
LEAST_SPREAD = 0.1  # of an observation, so that a state that the profile never moves still gets a coefficient
ROUNDING = 1e-7  # in actions: observations are float32
NONLINEAR_SHARE = 0.1  # of a rule's size. A gain is quadratic, so the part left out is then a hundredth of the whole.
NOISE_MARGIN = 4.0  # standard errors by which a bend must stand out from the noise


def fit_rule(decide: Decide, role: str, moments: Array) -> tuple[LinearRule, bool]:
    """The nearest rule in natural units, on normal states with these second `moments`, and whether it is near."""
    units, fields = UNITS[role], len(UNITS[role])
    mean = moments[CONSTANT, :fields] / units
    covariance = moments[:fields, :fields] / np.outer(units, units) - np.outer(mean, mean)
    spread = np.linalg.cholesky(covariance + LEAST_SPREAD**2 * np.eye(fields))
    draws = np.random.default_rng(0).standard_normal((SAMPLES, fields))
    seen = (mean + draws @ spread.T).clip(-OBSERVATION_LIMIT, OBSERVATION_LIMIT).astype(np.float32)
    first, second = (np.asarray(decide(seen[:, None]), np.float64)[:, 0] for _ in range(2))

    regressors = np.column_stack([seen, np.ones(SAMPLES)])
    weights = np.linalg.lstsq(regressors, (first + second) / 2)[0]
    weights[np.abs(weights) < ROUNDING] = 0.0
    fitted = regressors @ weights
    # What two calls share is a bend in the rule, and the rest is noise. Both cost what noise does.
    shared = (first - fitted) * (second - fitted)
    bend = shared.mean(axis=0) - NOISE_MARGIN * shared.std(axis=0) / np.sqrt(SAMPLES)
    is_near = np.all(bend <= NONLINEAR_SHARE**2 * (fitted**2).mean(axis=0) + ROUNDING**2)
    residuals = np.vstack([first - fitted, second - fitted]) * ACTION_UNITS[role]

    coefficients = np.zeros((weights.shape[1], SIZE))
    coefficients[:, [*range(fields), CONSTANT]] = weights.T / np.append(units, 1.0) * ACTION_UNITS[role]
    return LinearRule(coefficients, residuals.T @ residuals / len(residuals)), bool(is_near)
