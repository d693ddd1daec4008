"""The arrays that the kernels of `savings-v0` work on."""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys
from econ_env.savings.income import income_of
from econ_env.savings.params import SavingsParams


class Model(NamedTuple):
    risk_aversion: Array  # [consumer]
    starting_savings: Array  # [consumer]
    gross_return: float
    floor_consumption: float
    restart_every: int  # 0 for never
    income_levels: Array  # empty if income is lognormal
    income_cuts: Array  # the chance of each level or a lower one, the highest left out
    log_income_std: float


class State(NamedTuple):
    keys: Keys
    period: Array  # one entry: the worlds move in step
    cash: Array  # [world, consumer], with this period's income in it
    income: Array  # [world, consumer]
    last: Array  # [world, consumer, figure]: the last period's INFOS


INFOS = ("cash", "income", "consumption", "savings")
CASH, INCOME, CONSUMPTION, SAVINGS = range(len(INFOS))


def build_model(params: SavingsParams) -> Model:
    income = income_of(params)
    return Model(
        params.consumers.each("risk_aversion"),
        params.consumers.each("starting_savings"),
        params.return_on_savings,
        params.floor_consumption,
        params.restart_every or 0,
        income.levels,
        income.chances.cumsum()[:-1],
        income.log_std,
    )


def empty_state(keys: Keys, consumers: int) -> State:
    shape = (len(keys), consumers)
    return State(keys, np.zeros(1, np.int64), np.zeros(shape), np.zeros(shape), np.zeros((*shape, len(INFOS))))
