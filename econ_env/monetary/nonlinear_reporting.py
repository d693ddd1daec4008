"""The aggregates of `monetary-v0` in the equilibrium that time iteration finds: their means and their responses."""

import numpy as np

from econ_env.economy import Array
from econ_env.monetary.equilibrium import NoEquilibriumError
from econ_env.monetary.reporting import SCALES
from econ_env.monetary.state import SHOCKS
from econ_env.monetary.time_iteration import GRID_SHOCKS, NonlinearEquilibrium

LARGEST_INNOVATION = 6  # deviations; in `rate-floor`, a far wider grid then changes a response by half a per cent
FADED = 1e-9  # a shock that has shrunk to this share of its innovation moves nothing


def aggregates_at(exact: NonlinearEquilibrium, states: Array) -> dict[str, Array]:
    """Every aggregate `[point]` at `states[point, (a, u, s)]`, in the units of the reports."""
    quarter = exact.at(states)
    figures = dict(zip(GRID_SHOCKS, states.T, strict=True)) | {
        **dict.fromkeys(("purchases", "deficit", "debt"), np.zeros(len(states))),
        "inflation": quarter.inflation,
        "interest_rate": quarter.rate,
        "output_gap": quarter.gap,
        "consumption": quarter.consumption,
        "output": quarter.output,
        "hours": np.exp(quarter.gap),
        "real_wage": np.exp(exact.model.labor_curvature * quarter.gap + quarter.consumption),
    }
    return {name: scale * figures[name] for name, scale in SCALES.items()}


def means(exact: NonlinearEquilibrium) -> dict[str, float]:
    states, chances = exact.stationary_states()
    return {name: float(chances @ values) for name, values in aggregates_at(exact, states).items()}


def responses(exact: NonlinearEquilibrium, shock: int, size: float, periods: int) -> dict[str, Array]:
    """Each aggregate's path `[period]` after one innovation less its path without, as a mean over where it begins.

    The innovation adds ρ^t `size` to the shock after t periods, and the states without it are always stationary.
    """
    if shock >= len(GRID_SHOCKS) or abs(size) > LARGEST_INNOVATION * exact.model.innovation_std[shock]:
        raise NoEquilibriumError(
            f"Time iteration knows responses up to {LARGEST_INNOVATION} deviations, and shocks.{SHOCKS[shock]}.std is "
            f"{exact.model.innovation_std[shock]:g}."
        )
    states, chances = exact.stationary_states()
    without, paths = aggregates_at(exact, states), {name: np.zeros(periods) for name in SCALES}
    for period in range(periods):
        share = exact.model.persistence[shock] ** period
        if abs(share) < FADED:
            break
        shocked = states.copy()
        shocked[:, shock] += share * size
        for name, values in aggregates_at(exact, shocked).items():
            paths[name][period] = chances @ (values - without[name])
    return paths
