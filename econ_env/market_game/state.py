"""The state of a batch of markets."""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, derive, subkeys
from econ_env.market_game.params import Traders


class State(NamedTuple):
    """Arrays are `[world, trader]` unless marked. Flows are those of the last period."""

    keys: Keys  # [world]
    harvest_keys: Keys
    period: Array  # [1]
    price: Array  # [world]: that of the last period with trade
    wealth: Array
    bid: Array
    harvest: Array
    consumption: Array
    income: Array


def opening_state(traders: Traders, keys: Keys) -> State:
    shape = (len(keys), traders.count)
    return State(
        keys=keys,
        harvest_keys=subkeys(derive(keys, "harvest"), np.arange(traders.count)),
        period=np.zeros(1, np.int64),
        price=np.ones(len(keys)),
        wealth=np.tile(traders.each("initial_wealth"), (len(keys), 1)),
        bid=np.zeros(shape),
        harvest=np.zeros(shape),
        consumption=np.zeros(shape),
        income=np.zeros(shape),
    )
