"""The arrays that the kernels of `macro-v0` work on: the fixed model, and the state of the worlds.

Each is a record array, so a kernel reads `household.savings`. The kernels then take few arrays, which
keeps the cost of calling them small when there is one world.
"""

from typing import NamedTuple

import numpy as np

from econ_env.building_blocks import records
from econ_env.economy import Array
from econ_env.keyed import Keys
from econ_env.macro.params import MacroParams, middle

SAVINGS, UTILITARIAN, RAWLSIAN = range(3)
PRICE_LAGS = 4

EachRole = tuple[Array, Array, Array, Array]  # households, firms, central bank, government


class Model(NamedTuple):
    """The parameters, with one record for each agent."""

    households: Array
    firms: Array
    skills: Array  # [household, firm]
    common: Array  # one record
    grids: Array  # [grid, entry], padded to one length


HOURS, GOODS, WAGE, PRICE, RATE, TAX, CREDIT = range(7)  # rows of Model.grids


class State(NamedTuple):
    """Stocks and terms for the coming quarter, and the flows of the last one."""

    keys: Keys
    public: Array  # [world]
    households: Array  # [world, household]
    firms: Array  # [world, firm]
    pairs: Array  # [world, household, firm]
    total_prices: Array  # [world, lag]: the sum of prices in force, then in each of the last four quarters


def build_model(params: MacroParams) -> Model:
    households, firms = params.households, params.firms
    bank, government = params.central_bank, params.government
    grids = (
        households.hours_grid,
        households.goods_grid,
        firms.wage_grid,
        firms.price_grid,
        bank.rate_grid,
        government.tax_grid,
        government.credit_grid,
    )
    hours, goods, wage, price, rate, tax_rate, _ = (float(middle(grid)) for grid in grids)
    spreads = [max(grid[-1] - middle(grid), middle(grid) - grid[0]) or 1.0 for grid in grids]
    rows = households.skills if isinstance(households.skills, tuple) else [households.skills] * households.count
    limit = np.inf if households.credit_limit is None else households.each("credit_limit")
    own = ("risk_aversion", "labor_disutility", "savings_weight", "discount")
    technology = (
        "labor_elasticity",
        "shock_persistence",
        "shock_mean",
        "shock_std",
        "inventory_cost",
        "discount",
    )
    total_hours = households.count * hours
    return Model(
        households=records(households.count, credit_limit=limit, **{n: households.each(n) for n in own}),
        firms=records(
            firms.count,
            inventory_scale=np.exp(firms.each("shock_mean") + 10 * firms.each("shock_std")) * total_hours,
            **{name: firms.each(name) for name in technology},
        ),
        skills=np.array([np.full(firms.count, row, np.float64) for row in rows]),
        common=records(
            1,
            horizon=params.horizon,
            normalized=int(params.reward == "normalized"),
            hours=hours,
            goods=goods,
            wage=wage,
            price=price,
            rate=rate,
            tax_rate=tax_rate,
            wage_spread=float(spreads[WAGE]),
            price_spread=float(spreads[PRICE]),
            rate_spread=float(spreads[RATE]),
            tax_spread=float(spreads[TAX]),
            output_scale=np.sum(total_hours ** firms.each("labor_elasticity")),
            inflation_target=bank.inflation_target,
            output_weight=bank.output_weight,
            bank_discount=bank.discount,
            redistribution=government.redistribution,
            welfare=("savings", "utilitarian", "rawlsian").index(government.welfare),
            weight_slope=government.weight_slope,
            weight_intercept=government.weight_intercept,
            weight_floor=government.weight_floor,
            weight_cap=government.weight_cap,
            government_discount=government.discount,
            groups=government.wealth_groups or households.count,
        ),
        grids=np.array([np.resize(grid, max(map(len, grids))) for grid in grids], np.float64),
    )


def opening_state(model: Model, keys: Keys) -> State:
    """No savings, credits or inventories, and every price and rate at its default."""
    worlds, (households, firms), common = len(keys), model.skills.shape, model.common[0]
    rate, tax_rate, wage, price = (common[name] for name in ("rate", "tax_rate", "wage", "price"))
    return State(
        keys=keys,
        public=records(
            worlds,
            quarter=0,
            rate=rate,
            tax_rate=tax_rate,
            last_rate=rate,
            last_tax_rate=tax_rate,
            inflation=1.0,
            output=0.0,
            tax_revenue=0.0,
        ),
        households=records(
            (worlds, households),
            savings=0.0,
            credit=0.0,
            welfare_weight=0.0,
            group=np.arange(households),
            earnings=0.0,
            tax=0.0,
            last_credit=0.0,
        ),
        firms=records(
            (worlds, firms),
            wage=wage,
            price=price,
            inventory=0.0,
            shock=0.0,
            log_productivity=0.0,
            last_wage=wage,
            last_price=price,
            labor=0.0,
            output=0.0,
            demand=0.0,
            sales=0.0,
        ),
        pairs=records((worlds, households, firms), hours=0.0, requested=0.0, consumed=0.0),
        total_prices=np.full((worlds, PRICE_LAGS + 1), firms * price),
    )
