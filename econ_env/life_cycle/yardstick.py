"""The exact value of a life under any policy that looks only at age and cash."""

from collections.abc import Callable

import numpy as np

from econ_env.economy import Array
from econ_env.life_cycle.calibration import STARTING_WEALTH, Model
from econ_env.life_cycle.solver import outcomes, savings_grid

GRID = savings_grid(1200)  # of cash and of savings
WIDE_GRID = np.append(GRID, np.geomspace(GRID[-1], 1e5, 300)[1:])  # follows even a consumer who hoards for life

Spending = Callable[[int, Array], Array]
"""From an age and cash `[point]` to draws of consumption `[draw, point]`."""


def _utility(consumption: Array, aversion: float, floor: float) -> Array:
    level = np.maximum(consumption, floor)
    return (np.log(level) if aversion == 1 else level ** (1 - aversion) / (1 - aversion)) + (
        consumption - level
    ) * level**-aversion


def life_value(model: Model, aversion: float, discount: float, ages: int, spend: Spending, grid: Array = GRID) -> float:
    """The expected return. At ρ = 1 it leaves out the logs of permanent income, which no policy can change."""
    outlook = np.zeros(len(grid))  # of each amount saved
    for age in reversed(range(ages)):
        consumption = spend(age, grid)
        values = (_utility(consumption, aversion, model.floor) + np.interp(grid - consumption, grid, outlook)).mean(
            axis=0
        )
        if age:
            growth, incomes, chances = outcomes(model, age - 1)
            cash = model.gross_return * grid / growth[:, None] + incomes[:, None]
            patience = discount * model.age_factor[age - 1] * model.survival[age - 1]
            outlook = patience * (chances * growth ** (1 - aversion)) @ np.interp(cash, grid, values)
    return float(np.interp(np.add(STARTING_WEALTH, 1), grid, values).mean())


def sacrifice_value(model: Model, aversion: float, discount: float, ages: int, value: float, best: float) -> float:
    """The share of all income and wealth that a consumer whose life is worth `best` would give up to avoid `value`."""
    if aversion != 1:
        return 1 - max(value / best, 0.0) ** (1 / (1 - aversion))
    return float(-np.expm1((value - best) / consumption_worth(model, aversion, discount, ages, best)))


def consumption_worth(model: Model, aversion: float, discount: float, ages: int, value: float) -> float:
    """Consumption times its marginal utility, summed over a life that is worth `value`. The floor is ignored."""
    if aversion != 1:
        return (1 - aversion) * value
    return float(np.cumprod([1, *(discount * model.age_factor * model.survival)[: ages - 1]]).sum())
