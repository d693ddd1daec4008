"""What a trader sees, and the figures that are reported."""

import math

import numpy as np

from econ_env.economy import Array, bounded, signed_log
from econ_env.market_game.state import State
from econ_env.utils.jit import kernel

FIELDS = ("wealth", "price")
INFOS = ("wealth", "bid", "consumption", "harvest", "income", "price")


@kernel
def observe(wealth: Array, price: Array) -> Array:
    """Observations for wealth `[world, trader]` and prices `[world]`."""
    seen = np.empty((*wealth.shape, 2), np.float32)
    for world in range(wealth.shape[0]):
        log_price = bounded(math.log(price[world]))
        for trader in range(wealth.shape[1]):
            seen[world, trader, 0] = 2.0 * signed_log(wealth[world, trader]) - 2.0
            seen[world, trader, 1] = log_price
    return seen


def seen_wealth(observations: Array) -> Array:
    return np.expm1(observations[..., 0].astype(np.float64) / 2 + 1)


def seen_price(observations: Array) -> Array:
    return np.exp(observations[..., 1], dtype=np.float64)


def infos(state: State) -> Array:
    price = np.broadcast_to(state.price[:, None], state.wealth.shape)
    return np.stack([state.wealth, state.bid, state.consumption, state.harvest, state.income, price], axis=-1)
