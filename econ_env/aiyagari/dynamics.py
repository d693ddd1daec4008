"""One year of `aiyagari-v0`.

Below the capital at which r would be 50%, output falls in a straight line, so prices stay finite. The action is no
share of cash, since the right share runs from 1 to under 0.1.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from econ_env.aiyagari.state import HIGHEST_RATE, Market, Model, State
from econ_env.economy import Array
from econ_env.keyed import normal, subkey, uniform
from econ_env.utils.jit import kernel

FLOOR = 0.01  # of consumption; below it, utility follows its tangent
NEUTRAL_SHARE = 0.04
TECHNOLOGY_DRAW = 2**40  # a counter beyond those of any number of households


class Prices(NamedTuple):
    interest_rate: float
    wage: float
    transfer: float
    output: float  # for each household


@kernel
def prices_at(market: Market, capital: float, labor: float, technology: float) -> Prices:
    """What a competitive firm pays, and what the government hands back, given the means of a and z, and the shock."""
    scale, alpha = market.productivity * math.exp(technology), market.capital_share
    least = (alpha * scale / (HIGHEST_RATE + market.depreciation)) ** (1.0 / (1.0 - alpha))
    ratio = max(capital / labor, least)
    rental, wage = alpha * scale * ratio ** (alpha - 1.0), (1.0 - alpha) * scale * ratio**alpha
    rate = rental - market.depreciation
    transfer = market.labor_tax * wage * labor + market.capital_tax * rate * capital
    return Prices(rate, wage, transfer, rental * capital + wage * labor)


@kernel
def utility(consumption: float, risk_aversion: float) -> float:
    """(c^(1−γ) − 1) / (1−γ), which at γ = 1 is log c."""
    level = max(consumption, FLOOR)
    if risk_aversion == 1.0:
        return math.log(level) + consumption / level - 1.0
    scaled = 1.0 / (level * level) if risk_aversion == 3.0 else level ** (1.0 - risk_aversion)
    return (scaled - 1.0) / (1.0 - risk_aversion) + scaled * (consumption / level - 1.0)


@kernel
def neutral_spending(means: Array, income: Array) -> Array:
    """What the action 0 spends. `means` is cash plus the borrowing limit. It takes numbers or arrays."""
    return np.maximum(income, FLOOR) + NEUTRAL_SHARE * np.maximum(means, 0.0)


@kernel
def spending(action: Array, means: Array, income: Array) -> Any:
    """min(means, eˣ × the neutral amount). It takes numbers or arrays."""
    return np.maximum(np.minimum(means, np.exp(action) * neutral_spending(means, income)), 0.0)


@kernel
def drawn_level(cuts: Array, draw: float) -> int:
    level = 0
    for index in range(len(cuts) - 1):
        level += draw > cuts[index]
    return level


@kernel
def open_year(model: Model, state: State, world: int) -> None:
    """Set the year's prices, and pay every household."""
    market, count = model.market, len(model.kind)
    capital = labor = claims = 0.0
    for i in range(count):
        capital += state.assets[world, i]
        labor += model.levels[model.kind[i], state.level[world, i]]
        claims += model.claims[model.kind[i], state.level[world, i]]
    rate, wage, transfer, output = prices_at(market, capital / count, labor / count, state.shocks[world, 0])
    pay = (1.0 - market.labor_tax) * wage * (labor / claims)
    state.prices[world, 0], state.prices[world, 1], state.prices[world, 2] = rate, wage, output
    for i in range(count):
        income = pay * model.claims[model.kind[i], state.level[world, i]] + transfer
        state.income[world, i] = income
        state.cash[world, i] = (1.0 + (1.0 - market.capital_tax) * rate) * state.assets[world, i] + income


@kernel
def open_years(model: Model, state: State) -> None:
    for world in range(len(state.keys)):
        open_year(model, state, world)


@kernel
def start(model: Model, state: State) -> None:
    spread = model.technology_std / math.sqrt(1.0 - model.technology_persistence**2)
    for world in range(len(state.keys)):
        key = subkey(state.keys[world], 0)
        state.shocks[world, 0] = spread * normal(key, TECHNOLOGY_DRAW)
        for i in range(len(model.kind)):
            state.assets[world, i] = model.richest_start * uniform(key, 2 * i)
            state.level[world, i] = drawn_level(model.opening_cuts[model.kind[i]], uniform(key, 2 * i + 1))
        open_year(model, state, world)


@kernel
def advance(model: Model, state: State, actions: Array) -> Array:
    utilities, last, cuts = np.empty_like(state.cash), state.last, model.cuts
    state.period[0] += 1
    for world in range(len(state.keys)):
        key = subkey(state.keys[world], state.period[0])
        for i in range(len(model.kind)):
            kind, level, cash = model.kind[i], state.level[world, i], state.cash[world, i]
            consumption = spending(actions[world, i, 0], cash + model.borrowing_limit[kind], state.income[world, i])
            utilities[world, i] = utility(consumption, model.risk_aversion[kind])
            last[world, i, 0], last[world, i, 1] = state.assets[world, i], model.levels[kind, level]
            last[world, i, 2], last[world, i, 3] = consumption, cash - consumption
            for price in range(3):
                last[world, i, 4 + price] = state.prices[world, price]
            state.assets[world, i] = cash - consumption
            state.level[world, i] = drawn_level(cuts[kind, level], uniform(key, i))
        innovation = model.technology_std * normal(key, TECHNOLOGY_DRAW)
        state.shocks[world, 0] = model.technology_persistence * state.shocks[world, 0] + innovation
        open_year(model, state, world)
    return utilities
