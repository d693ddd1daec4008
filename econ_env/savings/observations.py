"""What a consumer sees, and the way back from it to natural units."""

import numpy as np

from econ_env.economy import OBSERVATION_LIMIT, Array

FIELDS = ("cash", "risk_aversion", "discount")
TRIAL_FIELD = "trial_time"
CASH_SCALE = 2.0
CASH_RANGE = np.exp(np.array([-1, 1]) * (OBSERVATION_LIMIT - 1) / CASH_SCALE)


def scaled_tastes(risk_aversion: Array, discount: Array) -> Array:
    """`[consumer, 2]`, with 0 at the calibrated values."""
    return np.column_stack([np.log(risk_aversion / 3), np.log((1 - 0.95) / (1 - discount))]).astype(np.float32)


def observe(cash: Array, tastes: Array, trial_time: float | None = None) -> Array:
    """Observations `[world, consumer, field]`. Cash m appears as 2 log m."""
    seen = np.empty((*cash.shape, len(FIELDS) + (trial_time is not None)), np.float32)
    seen[..., 0] = CASH_SCALE * np.log(cash.clip(*CASH_RANGE).astype(np.float32))
    seen[..., 1], seen[..., 2] = tastes.T
    if trial_time is not None:
        seen[..., 3] = trial_time
    return seen


def cash_of(observations: Array) -> Array:
    """Cash `[world, consumer]`, to about seven digits."""
    return np.exp(observations[..., 0] / np.float32(CASH_SCALE)).astype(np.float64)
