"""One period of `savings-v0`: m' = R (m − c) + y'.

Utility follows its tangent near 0, so that it stays concave and a learner that spends too little still feels a slope.
The action is a share of cash, so that every action is affordable. The restart is a parameter, since as an action it
would be free money.
"""

import math

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import normal, subkey, uniform
from econ_env.savings.state import CASH, CONSUMPTION, INCOME, SAVINGS, Model, State
from econ_env.utils.jit import kernel


@kernel
def crra(consumption: float, risk_aversion: float) -> float:
    """c^(1−ρ) / (1−ρ), which at ρ = 1 is log c."""
    if risk_aversion == 3.0:  # the calibrated value, spared a general power
        return -0.5 / (consumption * consumption)
    if risk_aversion == 1.0:
        return math.log(consumption)
    return consumption ** (1.0 - risk_aversion) / (1.0 - risk_aversion)


@kernel
def utility(consumption: float, risk_aversion: float, floor: float) -> float:
    """CRRA down to `floor`, and its tangent below. It is then finite at 0 and still concave."""
    if consumption < floor:
        return crra(floor, risk_aversion) - (floor - consumption) * floor**-risk_aversion
    return crra(consumption, risk_aversion)


@kernel
def draw_income(model: Model, period_key: np.uint64, income: Array) -> None:
    """Fill one world's `income`. A consumer's draw does not depend on how many others there are."""
    levels, cuts, spread = model.income_levels, model.income_cuts, model.log_income_std
    if len(levels) == 0:
        for consumer in range(len(income)):
            income[consumer] = math.exp(spread * normal(period_key, consumer) - spread**2 / 2)
        return
    for consumer in range(len(income)):
        draw, level = uniform(period_key, consumer), 0
        for cut in range(len(cuts)):
            level += draw > cuts[cut]
        income[consumer] = levels[level]


@kernel
def open_period(model: Model, state: State) -> None:
    """Pay income, on top of savings with their return, or at a restart on top of the starting savings."""
    period, cash, income, last = state.period[0], state.cash, state.income, state.last
    restart = period == 0 or (model.restart_every > 0 and period % model.restart_every == 0)
    for world in range(cash.shape[0]):
        draw_income(model, subkey(state.keys[world], period), income[world])
        for consumer in range(cash.shape[1]):
            wealth = (
                model.starting_savings[consumer] if restart else model.gross_return * last[world, consumer, SAVINGS]
            )
            cash[world, consumer] = wealth + income[world, consumer]


@kernel
def advance(model: Model, state: State, spending_shares: Array) -> Array:
    utilities, last = np.empty_like(state.cash), state.last
    for world in range(last.shape[0]):
        for consumer in range(last.shape[1]):
            cash = state.cash[world, consumer]
            consumption = spending_shares[world, consumer, 0] * cash
            utilities[world, consumer] = utility(consumption, model.risk_aversion[consumer], model.floor_consumption)
            last[world, consumer, CASH], last[world, consumer, INCOME] = cash, state.income[world, consumer]
            last[world, consumer, CONSUMPTION], last[world, consumer, SAVINGS] = consumption, cash - consumption
    state.period[0] += 1
    open_period(model, state)
    return utilities
