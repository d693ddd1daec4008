"""One year of `life_cycle-v0`. Amounts are ratios to permanent income."""

import math
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, subkey, uniform
from econ_env.life_cycle.calibration import RISKY_MOVES, SLICES, STARTING_WEALTH, Model
from econ_env.savings.dynamics import utility
from econ_env.utils.jit import kernel

INFOS = ("age", "cash", "wealth", "income", "consumption", "permanent_income")
CASH, CONSUMPTION, PERMANENT = map(INFOS.index, ("cash", "consumption", "permanent_income"))


class State(NamedTuple):
    """Arrays are `[world, consumer]` unless marked."""

    keys: Keys
    period: Array  # [1]
    alive: Array
    wealth: Array
    income: Array
    permanent: Array
    weight: Array  # the product of β δ over earlier ages
    last: Array  # [world, consumer, figure]: the last year's INFOS


@kernel(inline="always")
def starting_wealth(life: Any) -> float:
    return STARTING_WEALTH[int(3 * uniform(life, 0))]


@kernel(inline="always")
def shocks(permanent: Array, transitory: Array, no_income: float, life: Any, age: int) -> tuple[float, float]:
    """ψ and ξ on the move out of `age`. One draw gives both: its slice, and its place within that."""
    if age >= RISKY_MOVES:
        return 1.0, 1.0
    draw = SLICES * uniform(life, 2 * age + 1)
    index = int(draw)
    rest = (draw - index - no_income) / (1.0 - no_income)
    return permanent[index], transitory[0 if rest < 0 else 1 + min(int(SLICES * rest), SLICES - 1)]


@kernel(inline="always")
def survives(chance: float, life: Any, age: int) -> bool:
    return chance == 1.0 or uniform(life, 2 * age + 2) < chance


@kernel
def start(state: State) -> None:
    for world in range(state.wealth.shape[0]):
        for i in range(state.wealth.shape[1]):
            state.wealth[world, i] = starting_wealth(subkey(state.keys[world], i))


@kernel(inline="always")
def open_year(model: Model, state: State, world: int, i: int, age: int) -> None:
    """The wealth and income that follow from `state.last`, which is of `age`."""
    last, life = state.last, subkey(state.keys[world], i)
    lasting, passing = shocks(model.permanent, model.transitory, model.no_income_chance, life, age)
    growth = model.growth[age] * lasting
    state.wealth[world, i] = model.gross_return * (last[world, i, CASH] - last[world, i, CONSUMPTION]) / growth
    state.income[world, i], state.permanent[world, i] = passing, last[world, i, PERMANENT] * growth


@kernel
def reopen(model: Model, state: State) -> None:
    for world in range(state.wealth.shape[0]):
        for i in range(state.wealth.shape[1]):
            if state.alive[world, i]:
                open_year(model, state, world, i, state.period[0] - 1)


@kernel
def advance(model: Model, state: State, spending_shares: Array) -> Array:
    rewards, age, last = np.zeros_like(state.wealth), state.period[0], state.last
    for world in range(rewards.shape[0]):
        for i in range(rewards.shape[1]):
            if not state.alive[world, i]:
                continue
            life, aversion = subkey(state.keys[world], i), model.risk_aversion[i]
            wealth, income, level = state.wealth[world, i], state.income[world, i], state.permanent[world, i]
            consumption = spending_shares[world, i, 0] * (wealth + income)
            enjoyed = utility(consumption, aversion, model.floor)
            enjoyed = enjoyed + math.log(level) if aversion == 1.0 else enjoyed * level ** (1.0 - aversion)
            rewards[world, i] = state.weight[world, i] * enjoyed
            for figure, value in enumerate((25.0 + age, wealth + income, wealth, income, consumption, level)):
                last[world, i, figure] = value

            open_year(model, state, world, i, age)
            state.weight[world, i] *= model.discount[i] * model.age_factor[age]
            state.alive[world, i] = survives(model.survival[age], life, age)
    state.period[0] += 1
    return rewards
