"""One period of the market: bids, harvests, the price, and settlement."""

from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import uniform
from econ_env.market_game.params import HARVEST
from econ_env.market_game.state import State
from econ_env.utils.jit import kernel


@kernel
def utility(consumption: Any, surplus_utility: float) -> Any:
    """Each unit up to the first is worth 1, and each further one `surplus_utility`."""
    return np.minimum(consumption, 1.0) + surplus_utility * np.maximum(consumption - 1.0, 0.0)


@kernel
def advance(state: State, shares: Array, harvest_chance: float, surplus_utility: float, clearing: bool) -> Array:
    """With `clearing`, the price is total bids over total goods. Otherwise it is 1, and any amount trades."""
    worlds, traders = state.wealth.shape
    rewards = np.empty((worlds, traders))
    for world in range(worlds):
        bids = goods = 0.0
        for trader in range(traders):
            lucky = uniform(state.harvest_keys[world, trader], state.period[0]) < harvest_chance
            state.harvest[world, trader] = HARVEST * lucky
            state.bid[world, trader] = shares[world, trader, 0] * state.wealth[world, trader]
            bids += state.bid[world, trader]
            goods += state.harvest[world, trader]

        price = bids / goods if clearing else 1.0
        trading = 0.0 < price < np.inf  # with no goods the bids go back, and with no bids the goods perish
        if trading:
            state.price[world] = price
        for trader in range(traders):
            paid = state.bid[world, trader] if trading else 0.0
            state.consumption[world, trader] = paid / state.price[world]
            state.income[world, trader] = price * state.harvest[world, trader] if trading else 0.0
            state.wealth[world, trader] = state.wealth[world, trader] - paid + state.income[world, trader]
            rewards[world, trader] = utility(state.consumption[world, trader], surplus_utility)
    state.period[0] += 1
    return rewards
