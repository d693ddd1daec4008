"""One quarter of `macro-v0`: equations (1) to (5) of the paper, and the rewards of its Table 3."""

import math
from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import normal
from econ_env.macro.state import (
    CREDIT,
    GOODS,
    HOURS,
    PRICE,
    PRICE_LAGS,
    RATE,
    RAWLSIAN,
    TAX,
    UTILITARIAN,
    WAGE,
    EachRole,
    Model,
    State,
)
from econ_env.utils.jit import kernel

step = kernel(inline="always")  # a part of a quarter: inlining spares the reference counting of its arrays
in_place = kernel(_nrt=False)  # allocates nothing, so Numba need not count references, which takes 40% of a quarter


@kernel
def fill_rate(requested: float, inventory: float) -> float:
    """Share of each order that a firm can serve; shortages fall on all buyers alike."""
    return 1.0 if requested <= inventory else inventory / requested


@kernel
def isoelastic(amount: float, risk_aversion: float) -> float:
    """sign(x) |x|^(1−γ) / (1−γ), so that debt hurts as much as savings please."""
    return math.copysign(abs(amount) ** (1.0 - risk_aversion), amount) / (1.0 - risk_aversion)


@kernel
def savings_weight(common: Any, scaled_savings: float) -> float:
    """The government's care for a household falls with its savings, and rises twice as fast with debt."""
    if scaled_savings > 0:
        return max(common.weight_floor, common.weight_intercept - common.weight_slope * scaled_savings)
    return min(common.weight_cap, common.weight_intercept - 2 * common.weight_slope * scaled_savings)


@step
def savings_scale(common: Any, total_price: float) -> float:
    """n̄ · J w̄ · mean price, the unit of savings in rewards and welfare weights."""
    return common.hours * common.wage * total_price


@step
def work_and_order(model: Model, state: State, world: int, actions: Array) -> None:
    """Households earn and pay tax, then order what they want and, under a credit limit, can pay for."""
    public, firms = state.public[world], state.firms.shape[1]
    for j in range(firms):
        state.firms[world, j].labor = 0.0
        state.firms[world, j].demand = 0.0
    for i in range(state.households.shape[1]):
        household = state.households[world, i]
        household.earnings = cost = 0.0
        for j in range(firms):
            firm, pair = state.firms[world, j], state.pairs[world, i, j]
            pair.hours = model.grids[HOURS, actions[world, i, j]]
            pair.requested = model.grids[GOODS, actions[world, i, firms + j]]
            firm.labor += pair.hours * model.skills[i, j]
            household.earnings += pair.hours * model.skills[i, j] * firm.wage
            cost += pair.requested * firm.price
        household.tax = public.tax_rate * household.earnings
        household.savings *= 1.0 + public.rate
        household.savings += household.earnings - household.tax + household.credit
        affordable = fill_rate(cost, max(0.0, household.savings + model.households[i].credit_limit))
        for j in range(firms):
            state.pairs[world, i, j].requested *= affordable
            state.firms[world, j].demand += state.pairs[world, i, j].requested


@step
def sell_and_produce(model: Model, state: State, world: int) -> None:
    """Firms sell from their opening inventory, and add this quarter's output to it."""
    public = state.public[world]
    public.output = 0.0
    for j in range(state.firms.shape[1]):
        firm, technology = state.firms[world, j], model.firms[j]
        filled = fill_rate(firm.demand, firm.inventory)
        for i in range(state.households.shape[1]):
            pair = state.pairs[world, i, j]
            pair.consumed = pair.requested * filled
            state.households[world, i].savings -= pair.consumed * firm.price
        firm.sales = min(firm.demand, firm.inventory)
        firm.log_productivity = technology.shock_persistence * firm.log_productivity + firm.shock
        firm.output = math.exp(firm.log_productivity) * firm.labor**technology.labor_elasticity
        firm.inventory = firm.inventory - firm.sales + firm.output
        public.output += firm.output


@step
def household_reward(model: Model, state: State, world: int, i: int) -> float:
    common, taste, firms = model.common[0], model.households[i], state.firms.shape[1]
    hours_unit = common.hours if common.normalized else 1.0
    savings_unit = savings_scale(common, state.total_prices[world, 0]) if common.normalized else 1.0
    savings = state.households[world, i].savings / savings_unit
    reward = firms * taste.savings_weight * isoelastic(savings, taste.risk_aversion)
    for j in range(firms):
        pair = state.pairs[world, i, j]
        reward += isoelastic(pair.consumed, taste.risk_aversion)
        reward -= taste.labor_disutility * (pair.hours / hours_unit) ** 2
    return reward


@step
def firm_reward(model: Model, state: State, world: int, j: int) -> float:
    common, firm, technology = model.common[0], state.firms[world, j], model.firms[j]
    revenue, wage_bill = firm.price * firm.sales, firm.wage * firm.labor
    storage = technology.inventory_cost * firm.price * firm.inventory
    if common.normalized:
        households = state.households.shape[1]
        revenue /= common.price * households * common.goods
        wage_bill /= common.wage * households * common.hours
        storage /= common.price * technology.inventory_scale
    return revenue - wage_bill - storage


@kernel
def bank_reward(common: Any, public: Any) -> float:
    output = public.output / common.output_scale if common.normalized else public.output
    return common.output_weight * output**2 - (public.inflation - common.inflation_target) ** 2


@step
def set_wages_and_prices(model: Model, state: State, world: int, actions: Array) -> None:
    for lag in range(PRICE_LAGS, 0, -1):
        state.total_prices[world, lag] = state.total_prices[world, lag - 1]
    state.total_prices[world, 0] = 0.0
    for j in range(state.firms.shape[1]):
        firm = state.firms[world, j]
        firm.last_wage, firm.last_price = firm.wage, firm.price
        firm.wage = model.grids[WAGE, actions[world, j, 0]]
        firm.price = model.grids[PRICE, actions[world, j, 1]]
        state.total_prices[world, 0] += firm.price


@step
def set_taxes_and_credits(model: Model, state: State, world: int, actions: Array) -> None:
    """A share of this quarter's taxes returns next quarter, split by the weights that were chosen."""
    public, households = state.public[world], state.households.shape[1]
    public.last_tax_rate, public.tax_rate = public.tax_rate, model.grids[TAX, actions[world, 0, 0]]
    public.tax_revenue = total_weight = 0.0
    for i in range(households):
        household = state.households[world, i]
        public.tax_revenue += household.tax
        total_weight += model.grids[CREDIT, actions[world, 0, 1 + household.group]]
    for i in range(households):
        household = state.households[world, i]
        share = model.grids[CREDIT, actions[world, 0, 1 + household.group]] / total_weight
        household.last_credit = household.credit
        household.credit = model.common[0].redistribution * share * public.tax_revenue


@step
def draw_shocks(model: Model, state: State, world: int) -> None:
    firms = state.firms.shape[1]
    for j in range(firms):
        draw = normal(state.keys[world], state.public[world].quarter * firms + j)
        state.firms[world, j].shock = model.firms[j].shock_mean + model.firms[j].shock_std * draw


@step
def weigh_households(model: Model, state: State, world: int) -> None:
    """Set each household's welfare weight for the coming quarter from its opening savings."""
    common, poorest = model.common[0], 0
    unit = savings_scale(common, state.total_prices[world, 0])
    for i in range(state.households.shape[1]):
        household = state.households[world, i]
        if household.savings < state.households[world, poorest].savings:
            poorest = i
        if common.welfare == RAWLSIAN:
            household.welfare_weight = 0.0
        elif common.welfare == UTILITARIAN:
            household.welfare_weight = 1.0
        else:
            household.welfare_weight = savings_weight(common, household.savings / unit)
    if common.welfare == RAWLSIAN:
        state.households[world, poorest].welfare_weight = 1.0


@kernel
def weigh_all_households(model: Model, state: State) -> None:
    for world in range(len(state.keys)):
        weigh_households(model, state, world)


@kernel
def draw_all_shocks(model: Model, state: State) -> None:
    for world in range(len(state.keys)):
        draw_shocks(model, state, world)


def group_by_wealth(state: State, groups: int) -> None:
    """Put households into groups of equal size by savings, poorest first; ties go by index."""
    order = np.argsort(state.households["savings"], axis=1, kind="stable")
    households = order.shape[1]
    np.put_along_axis(state.households["group"], order, np.arange(households) * groups // households, axis=1)


@in_place
def play_quarter(model: Model, state: State, actions: EachRole, rewards: EachRole) -> None:
    (households, firms, bank, government), (utilities, profits, mandate, welfare) = actions, rewards
    for world in range(len(state.keys)):
        public = state.public[world]
        work_and_order(model, state, world, households)
        sell_and_produce(model, state, world)
        public.inflation = state.total_prices[world, 0] / state.total_prices[world, PRICE_LAGS]

        for i in range(state.households.shape[1]):
            utilities[world, i] = household_reward(model, state, world, i)
            welfare[world, 0] += state.households[world, i].welfare_weight * utilities[world, i]
        for j in range(state.firms.shape[1]):
            profits[world, j] = firm_reward(model, state, world, j)
        mandate[world, 0] = bank_reward(model.common[0], public)

        public.quarter += 1
        public.last_rate, public.rate = public.rate, model.grids[RATE, bank[world, 0, 0]]
        set_wages_and_prices(model, state, world, firms)
        set_taxes_and_credits(model, state, world, government)
        draw_shocks(model, state, world)
        weigh_households(model, state, world)


@kernel
def advance(model: Model, state: State, households: Array, firms: Array, bank: Array, government: Array) -> EachRole:
    """Apply each role's actions to every world, and return each role's rewards."""
    alone = (len(state.keys), 1)
    rewards = np.empty(state.households.shape), np.empty(state.firms.shape), np.empty(alone), np.zeros(alone)
    play_quarter(model, state, (households, firms, bank, government), rewards)
    return rewards
