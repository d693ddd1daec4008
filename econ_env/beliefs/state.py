"""The constants that kernels take, and the state of a batch of dynasties."""

from typing import NamedTuple

import numpy as np

from econ_env.beliefs.params import BeliefsParams, Savers
from econ_env.economy import Array
from econ_env.keyed import Keys, derive, subkeys


class Model(NamedTuple):
    """What every saver knows. The chance of the good return is not part of it."""

    lifespan: int
    good_growth: float  # 1 + the return
    bad_growth: float
    risk_aversion: float
    discount: float
    consumption_floor: float
    return_at_birth: bool


class State(NamedTuple):
    """Arrays are `[world, saver]` unless marked. Flows are those of the last period."""

    keys: Keys  # [world]
    return_keys: Keys
    period: Array  # [1]
    wealth: Array
    luck: Array  # 1 after the good return, -1 after the bad one, and 0 before any
    share: Array
    consumption: Array


def build_model(params: BeliefsParams) -> Model:
    return Model(
        lifespan=params.lifespan,
        good_growth=1 + params.good_return,
        bad_growth=1 + params.bad_return,
        risk_aversion=params.risk_aversion,
        discount=params.discount,
        consumption_floor=params.consumption_floor,
        return_at_birth=params.return_at_birth,
    )


def opening_state(savers: Savers, keys: Keys) -> State:
    luck, share, consumption = np.zeros((3, len(keys), savers.count))
    return_keys = subkeys(derive(keys, "returns"), np.arange(savers.count))
    wealth = np.tile(savers.each("endowment"), (len(keys), 1))
    return State(keys, return_keys, np.zeros(1, np.int64), wealth, luck, share, consumption)
