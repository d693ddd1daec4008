"""The best consumption rule, by endogenous gridpoints (Carroll 2006), and lives that follow it."""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, subkey
from econ_env.life_cycle.calibration import RISKY_MOVES, SLICES, Model
from econ_env.life_cycle.dynamics import shocks, starting_wealth, survives
from econ_env.utils.jit import kernel

LOOKUP_STEP, LOOKUP_SIZE = 0.03125, 512  # of cash: a table that gives the knot to start searching from


class Rule(NamedTuple):
    """Consumption is linear in cash between the knots `[age, knot]`, and beyond the last."""

    cash: Array
    consumption: Array

    def spend(self, age: int, cash: Array) -> Array:
        knots, spent = self.cash[age], self.consumption[age]
        beyond = np.maximum(cash - knots[-1], 0) * (spent[-1] - spent[-2]) / (knots[-1] - knots[-2])
        return np.minimum(np.interp(cash, knots, spent) + beyond, cash)


def savings_grid(points: int) -> Array:
    """0, and then from 0.001 to 100, evenly after taking log(1 + ·) three times."""
    low, high = np.log1p(np.log1p(np.log1p([0.001, 100])))
    return np.concatenate([[0.0], np.expm1(np.expm1(np.expm1(np.linspace(low, high, points))))])


def outcomes(model: Model, age: int) -> tuple[Array, Array, Array]:
    """Growth G, income ξ and the chance of each pair, on the move out of `age`."""
    if age >= RISKY_MOVES:
        return model.growth[age : age + 1], np.ones(1), np.ones(1)
    chances = np.array([model.no_income_chance, *[(1 - model.no_income_chance) / SLICES] * SLICES]) / SLICES
    return (
        (model.growth[age] * model.permanent).repeat(SLICES + 1),
        np.tile(model.transitory, SLICES),
        np.tile(chances, SLICES),
    )


@kernel
def _next_consumption(
    knots: Array, spent: Array, savings: Array, returns: Array, incomes: Array, floor: float
) -> Array:
    """`[outcome, amount saved]`, at least `floor`. Cash rises with savings, so its knot only moves on."""
    result = np.empty((len(incomes), len(savings)))
    for outcome in range(len(incomes)):
        knot = 0
        for point in range(len(savings)):
            cash = returns[outcome] * savings[point] + incomes[outcome]
            while knot < len(knots) - 2 and knots[knot + 1] < cash:
                knot += 1
            slope = (spent[knot + 1] - spent[knot]) / (knots[knot + 1] - knots[knot])
            result[outcome, point] = max(spent[knot] + slope * (cash - knots[knot]), floor)
    return result


def solve(model: Model, aversion: float, discount: float, ages: int, points: int) -> Rule:
    savings = savings_grid(points)
    rule = Rule(np.zeros((ages, points + 2)), np.zeros((ages, points + 2)))
    rule.cash[-1] = rule.consumption[-1] = np.arange(points + 2)
    risky = outcomes(model, 0)
    for age in reversed(range(ages - 1)):
        growth, incomes, chances = outcomes(model, age) if age >= RISKY_MOVES else risky
        growth = growth if age >= RISKY_MOVES else growth * (model.growth[age] / model.growth[0])
        later = _next_consumption(
            rule.cash[age + 1], rule.consumption[age + 1], savings, model.gross_return / growth, incomes, model.floor
        )
        patience = discount * model.age_factor[age] * model.survival[age] * model.gross_return
        consumption = (patience * (chances * growth**-aversion) @ later**-aversion) ** (-1 / aversion)
        rule.cash[age, 1:], rule.consumption[age, 1:] = savings + consumption, consumption
    return rule


@kernel
def wealth_paths(model: Model, rule: Rule, keys: Keys, consumer: int, wealth: Array) -> None:
    """Fill `wealth[age, world]` for one consumer who follows `rule`. It is NaN after death."""
    lives, cash = np.empty_like(keys), np.empty(len(keys))
    for world in range(len(keys)):
        lives[world] = subkey(keys[world], consumer)
        wealth[0, world] = starting_wealth(lives[world])
        cash[world] = wealth[0, world] + 1.0
    permanent, transitory, no_income = model.permanent, model.transitory, model.no_income_chance
    for age in range(len(wealth) - 1):
        knots, spent = rule.cash[age], rule.consumption[age]
        slopes, last = np.diff(spent) / np.diff(knots), len(knots) - 2
        first_guess = np.searchsorted(knots[1:-1], LOOKUP_STEP * np.arange(LOOKUP_SIZE))
        scale, survival = model.gross_return / model.growth[age], model.survival[age]
        for world in range(len(keys)):
            held = cash[world]
            if not (held >= 0 and survives(survival, lives[world], age)):
                wealth[age + 1, world] = cash[world] = np.nan
                continue
            knot = first_guess[min(int(held / LOOKUP_STEP), LOOKUP_SIZE - 1)]
            while knot < last and knots[knot + 1] < held:
                knot += 1
            saved = max(held - spent[knot] - slopes[knot] * (held - knots[knot]), 0.0)
            lasting, passing = shocks(permanent, transitory, no_income, lives[world], age)
            wealth[age + 1, world] = scale * saved / lasting
            cash[world] = wealth[age + 1, world] + passing
