"""The rule that solves a trader's dynamic programme."""

from typing import Literal, cast

import numpy as np

from econ_env.economy import Array
from econ_env.market_game.economy import MarketGame
from econ_env.market_game.observations import seen_price, seen_wealth
from policies.policy import Actor, Policy, Seat


class MarketOptimal(Policy):
    """The best bid of a trader who expects one price to last for ever. At a fixed price it is the best policy.

    Where bids set the price, it expects the `"stationary"` price of a continuum of such traders, or the
    `"last"` price, as the paper's forecaster does.
    """

    economies = ("market_game-v0",)
    stationary = True
    forecast: Literal["stationary", "last"] = "stationary"

    def start(self, seat: Seat) -> Actor:
        economy = cast(MarketGame, seat.economy)

        def act(observations: Array, rewards: Array) -> Array:
            price = seen_price(observations) if self.forecast == "last" else economy.stationary_price
            real_wealth = np.maximum(seen_wealth(observations) / price, 1e-12)
            return np.minimum(economy.optimum.bid(real_wealth) / real_wealth, 1.0)[..., None]

        return act
