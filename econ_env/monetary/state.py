"""The arrays that the kernels of `monetary-v0` work on."""

import math
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys
from econ_env.monetary.params import YEARLY, MonetaryParams, Shocks

SHOCKS = tuple(Shocks.model_fields)
STATES = (*SHOCKS, "debt")  # what everybody sees
TECHNOLOGY, COST, STANCE, PURCHASES, DEFICIT, DEBT = range(len(STATES))

# What an action of 1 stands for.
CONSUMPTION_UNIT, PRICE_UNIT, STANCE_UNIT, FISCAL_UNIT = 0.2, 0.03, 0.02, 0.1
ACTION_UNITS = {
    "household": CONSUMPTION_UNIT,
    "firm": PRICE_UNIT,
    "central_bank": STANCE_UNIT,
    "government": FISCAL_UNIT,
}

OPENING_BONDS_STD, OPENING_PRICE_STD = 0.04, 0.01
LOSS_SCALE = 10_000.0  # the bank's loss is in squared per cent

# A quarter's record for the whole economy. It starts with the states that the quarter opened with.
TOTALS = (
    *STATES,
    "inflation",
    "interest_rate",
    "output_gap",
    "output",
    "consumption",
    "hours",
    "real_wage",
    "spending",
    "taxes",
    "added_stance",
    "added_purchases",
    "added_deficit",
)


class Model(NamedTuple):
    discount: float
    labor_curvature: float
    elasticity: float
    subsidy: float
    inflation_response: float
    gap_response: float
    gap_weight: float
    rate_floor: float  # a fraction for a quarter; −∞ if there is none
    purchases_share: float
    repayment: float
    holding_cost: Array  # [household]
    income_std: Array  # [household]
    adjustment_cost: Array  # [firm]
    persistence: Array  # [shock]
    innovation_std: Array  # [shock]


class State(NamedTuple):
    keys: Keys
    period: Array  # [1]
    shocks: Array  # [world, shock]
    debt: Array  # [world], with interest
    bonds: Array  # [world, household], with interest
    prices: Array  # [world, firm]: the logarithm of a price over the price level
    # The last quarter's record.
    totals: Array  # [world, figure], as in TOTALS
    consumption: Array  # [world, household]
    luck: Array  # [world, household]
    price_changes: Array  # [world, firm]


def build_model(params: MonetaryParams) -> Model:
    households, firms, bank = params.households, params.firms, params.central_bank
    met_elasticity = firms.elasticity - (firms.elasticity - 1) / firms.count
    return Model(
        discount=params.discount,
        labor_curvature=households.labor_curvature,
        elasticity=firms.elasticity,
        subsidy=met_elasticity / (met_elasticity - 1),
        inflation_response=bank.inflation_response,
        gap_response=bank.gap_response,
        gap_weight=bank.gap_weight,
        rate_floor=-math.inf if bank.rate_floor is None else bank.rate_floor / YEARLY,
        **dict(params.government),
        holding_cost=households.each("holding_cost"),
        income_std=households.each("income_std"),
        adjustment_cost=firms.each("adjustment_cost"),
        persistence=np.array([shock.persistence for _, shock in params.shocks]),
        innovation_std=np.array([shock.std for _, shock in params.shocks]),
    )


def empty_state(keys: Keys, households: int, firms: int) -> State:
    worlds = len(keys)
    return State(
        keys=keys,
        period=np.zeros(1, np.int64),
        shocks=np.zeros((worlds, len(SHOCKS))),
        debt=np.zeros(worlds),
        bonds=np.zeros((worlds, households)),
        prices=np.zeros((worlds, firms)),
        totals=np.zeros((worlds, len(TOTALS))),
        consumption=np.zeros((worlds, households)),
        luck=np.zeros((worlds, households)),
        price_changes=np.zeros((worlds, firms)),
    )
