"""What each role of `macro-v0` observes, scaled for learning, and its figures in natural units.

Wages, prices and rates are measured from the middle of their grids, and span -1 to 1. Money is in quarters
of default pay at one firm, n̄ w̄. Stocks then pass through `signed_log`.
"""

from typing import Any

import numpy as np

from econ_env.economy import Array, bounded, signed_log
from econ_env.macro.dynamics import in_place, step
from econ_env.macro.state import PRICE_LAGS, EachRole, Model, State
from econ_env.utils.jit import kernel

HOUSEHOLD_FIELDS = (
    *("time", "savings", "credit", "tax_rate", "interest_rate"),
    *("risk_aversion", "labor_disutility", "savings_weight", "discount", "credit_limit"),
)
HOUSEHOLD_FIELDS_PER_FIRM = ("wage", "price", "skill")
FIRM_FIELDS = (
    *("time", "labor", "sales", "shock", "productivity", "wage", "price", "inventory"),
    *("labor_elasticity", "shock_persistence", "shock_mean", "shock_std", "inventory_cost", "discount"),
)
BANK_FIELDS = (
    *("time", "output", "inflation_target", "output_weight", "discount"),
    *(f"total_price_{lag}" for lag in range(PRICE_LAGS + 1)),
)
GOVERNMENT_FIELDS = ("time", "tax_rate", "redistribution", "discount")
GOVERNMENT_FIELDS_PER_GROUP = ("credit", "tax", "welfare_weight")

HOUSEHOLD_INFOS = ("savings", "consumption", "hours", "tax", "earnings", "credit")
HOUSEHOLD_INFOS_PER_FIRM = ("hours", "requested", "consumption")
FIRM_INFOS = ("output", "inventory", "price", "wage", "labor", "demand", "sales", "productivity")
BANK_INFOS = ("inflation", "interest_rate")
GOVERNMENT_INFOS = ("tax_rate", "tax_revenue")


@step
def write(out: Array, world: int, agent: int, values: Any) -> None:
    for column in range(len(values)):
        out[world, agent, column] = values[column]


@step
def write_numbered(out: Array, world: int, agent: int, index: int, count: int, values: Any) -> None:
    """Write entry `index` of each of the `numbered` fields that end a row."""
    first = out.shape[2] - len(values) * count + index
    for field in range(len(values)):
        out[world, agent, first + field * count] = values[field]


@step
def observe_households(model: Model, state: State, world: int, time: float, out: Array) -> None:
    common, public, firms = model.common[0], state.public[world], state.firms.shape[1]
    pay = common.hours * common.wage
    for i in range(state.households.shape[1]):
        household, taste = state.households[world, i], model.households[i]
        own = (
            time,
            signed_log(household.savings / pay) / 2,
            bounded(10 * household.credit / pay),
            (public.tax_rate - common.tax_rate) / common.tax_spread,
            (public.rate - common.rate) / common.rate_spread,
            taste.risk_aversion,
            bounded(taste.labor_disutility),
            bounded(taste.savings_weight),
            taste.discount,
            -1.0 if taste.credit_limit == np.inf else signed_log(taste.credit_limit / pay),
        )
        write(out, world, i, own)
        for j in range(firms):
            wage = (state.firms[world, j].wage - common.wage) / common.wage_spread
            price = (state.firms[world, j].price - common.price) / common.price_spread
            write_numbered(out, world, i, j, firms, (wage, price, bounded(model.skills[i, j] - 1)))


@step
def observe_firms(model: Model, state: State, world: int, time: float, out: Array) -> None:
    common, households = model.common[0], state.households.shape[1]
    for j in range(state.firms.shape[1]):
        firm, technology = state.firms[world, j], model.firms[j]
        own = (
            time,
            bounded(firm.labor / (households * common.hours)),
            bounded(firm.sales / (households * common.goods)),
            bounded(5 * firm.shock),
            bounded(firm.log_productivity),
            (firm.wage - common.wage) / common.wage_spread,
            (firm.price - common.price) / common.price_spread,
            signed_log(firm.inventory / (households * common.goods)) / 2,
            technology.labor_elasticity,
            technology.shock_persistence,
            technology.shock_mean,
            technology.shock_std,
            bounded(technology.inventory_cost),
            technology.discount,
        )
        write(out, world, j, own)


@step
def observe_bank(model: Model, state: State, world: int, time: float, out: Array) -> None:
    common = model.common[0]
    own = (
        time,
        bounded(state.public[world].output / common.output_scale),
        bounded(common.inflation_target - 1),
        bounded(common.output_weight),
        common.bank_discount,
    )
    write(out, world, 0, own)
    for lag in range(PRICE_LAGS + 1):
        mean_price = state.total_prices[world, lag] / state.firms.shape[1]
        out[world, 0, len(own) + lag] = (mean_price - common.price) / common.price_spread


@step
def observe_government(model: Model, state: State, world: int, time: float, out: Array, sums: Array) -> None:
    """The government sees the mean of each group. Without wealth groups, a household is a group."""
    common = model.common[0]
    tax_rate = (state.public[world].tax_rate - common.tax_rate) / common.tax_spread
    write(out, world, 0, (time, tax_rate, common.redistribution, common.government_discount))
    for group in range(common.groups):
        for column in range(4):
            sums[group, column] = 0.0
    for i in range(state.households.shape[1]):
        household = state.households[world, i]
        sums[household.group, 0] += 1.0
        sums[household.group, 1] += household.credit
        sums[household.group, 2] += household.tax
        sums[household.group, 3] += household.welfare_weight
    for group in range(common.groups):
        pay = sums[group, 0] * common.hours * common.wage
        credit, tax, weight = 10 * sums[group, 1] / pay, sums[group, 2] / pay, sums[group, 3] / sums[group, 0]
        write_numbered(out, world, 0, group, common.groups, (bounded(credit), bounded(tax), bounded(weight)))


@in_place
def observe_worlds(model: Model, state: State, out: EachRole, sums: Array) -> None:
    household, firm, bank, government = out
    for world in range(len(state.keys)):
        time = bounded(2.0 * state.public[world].quarter / model.common[0].horizon - 1.0)
        observe_households(model, state, world, time, household)
        observe_firms(model, state, world, time, firm)
        observe_bank(model, state, world, time, bank)
        observe_government(model, state, world, time, government, sums)


@kernel
def observe(model: Model, state: State) -> EachRole:
    (worlds, households, firms), groups = state.pairs.shape, model.common[0].groups
    household_size = len(HOUSEHOLD_FIELDS) + len(HOUSEHOLD_FIELDS_PER_FIRM) * firms
    government_size = len(GOVERNMENT_FIELDS) + len(GOVERNMENT_FIELDS_PER_GROUP) * groups
    household = np.empty((worlds, households, household_size), np.float32)
    firm = np.empty((worlds, firms, len(FIRM_FIELDS)), np.float32)
    bank = np.empty((worlds, 1, len(BANK_FIELDS)), np.float32)
    government = np.empty((worlds, 1, government_size), np.float32)
    observe_worlds(model, state, (household, firm, bank, government), np.empty((groups, 4)))
    return household, firm, bank, government


@kernel
def infos(state: State) -> EachRole:
    worlds, households, firms = state.pairs.shape
    household = np.empty((worlds, households, len(HOUSEHOLD_INFOS) + len(HOUSEHOLD_INFOS_PER_FIRM) * firms))
    firm = np.empty((worlds, firms, len(FIRM_INFOS)))
    bank, government = np.empty((worlds, 1, len(BANK_INFOS))), np.empty((worlds, 1, len(GOVERNMENT_INFOS)))
    for world in range(worlds):
        for i in range(households):
            consumption = hours = 0.0
            for j in range(firms):
                pair = state.pairs[world, i, j]
                consumption += pair.consumed
                hours += pair.hours
                write_numbered(household, world, i, j, firms, (pair.hours, pair.requested, pair.consumed))
            own = state.households[world, i]
            write(household, world, i, (own.savings, consumption, hours, own.tax, own.earnings, own.last_credit))
        for j in range(firms):
            own_firm = state.firms[world, j]
            terms = (own_firm.output, own_firm.inventory, own_firm.last_price, own_firm.last_wage)
            flows = (own_firm.labor, own_firm.demand, own_firm.sales, np.exp(own_firm.log_productivity))
            write(firm, world, j, terms + flows)
        public = state.public[world]
        write(bank, world, 0, (public.inflation, public.last_rate))
        write(government, world, 0, (public.last_tax_rate, public.tax_revenue))
    return household, firm, bank, government
