"""A symmetric equilibrium of each small game."""

import itertools
from typing import cast

import numpy as np

from econ_env.small_games.auction import Auction
from econ_env.small_games.pricing import Pricing
from econ_env.small_games.sales import Sales
from policies.basic import repeat
from policies.policy import Actor, Policy, Seat


class PricingNash(Policy):
    """Always the grid's equilibrium price of one period's game."""

    economies = ("pricing-v0",)
    stationary = anonymous = True

    def start(self, seat: Seat) -> Actor:
        return repeat((cast(Pricing, seat.economy).nash_place,), seat)


class AuctionEquilibrium(Policy):
    """Among n bidders, a bid of (n − 1) / n of the value."""

    economies = ("auction-v0",)
    stationary = anonymous = True

    def start(self, seat: Seat) -> Actor:
        auction = cast(Auction, seat.economy)
        return lambda observations, rewards: auction.equilibrium_bid(observations.astype(np.float64))


class SalesEquilibrium(Policy):
    """A price drawn from Varian's distribution."""

    economies = ("sales-v0",)
    stationary = anonymous = True

    def start(self, seat: Seat) -> Actor:
        sales, periods = cast(Sales, seat.economy), itertools.count()
        return lambda observations, rewards: sales.equilibrium_price(seat.uniforms(next(periods), 1))
