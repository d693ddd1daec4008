"""A mean with its sampling error, in the form that the studies print."""

from econ_env.economy import Array
from psro.intervals import mean_interval


def shown(samples: Array, digits: int = 3) -> str:
    """The mean of independent samples, ± half its 95% interval."""
    mean, _, high = mean_interval(samples)
    return f"{mean:.{digits}f} ± {high - mean:.{digits}f}"
