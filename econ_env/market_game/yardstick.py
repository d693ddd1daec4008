"""The best policy at a fixed price of 1, and the value of any stationary policy.

Utility has its only kink at 1 and harvests are whole, so the best policy's value is linear between whole
amounts of wealth. Policy iteration on those amounts therefore solves the continuous problem exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.market_game.dynamics import utility
from econ_env.market_game.params import HARVEST, RICHEST, MarketGameParams

WHOLE = np.arange(RICHEST + 1.0)
GRID = np.concatenate([np.arange(0, 8, 1 / 32), np.arange(8, 24, 1 / 4), np.arange(24, RICHEST + 1, 2)])
DRAWS = 512
TIE = 1e-10
ALMOST_ONE = 1 - 1e-10


class Chain(NamedTuple):
    """The Markov chain that a policy makes of wealth, on a grid."""

    wealth: Array
    utility: Array  # expected, at each point
    transitions: Array  # [from, to]

    def values(self, discount: float) -> Array:
        return np.linalg.solve(np.eye(len(self.wealth)) - discount * self.transitions, self.utility)

    def stationary_distribution(self) -> Array:
        """The long-run share of periods at each point, for a trader who starts with nothing.

        It is the limit of discounted visits, which also exists where the chain has several closed classes.
        """
        identity = np.eye(len(self.wealth))
        visits = np.maximum(np.linalg.solve(identity - ALMOST_ONE * self.transitions.T, identity[0]), 0)
        return visits / visits.sum()

    def mean_utility(self) -> float:
        return float(self.stationary_distribution() @ self.utility)


def chain_of(params: MarketGameParams, wealth: Array, bids: Array) -> Chain:
    """The chain of equally likely `bids[point, draw]`. Wealth between two points is split between them."""
    points = len(wealth)
    transitions, rows = np.zeros(points * points), points * np.arange(points)[:, None]
    for income, chance in ((0, 1 - params.harvest_chance), (HARVEST, params.harvest_chance)):
        place = np.interp(wealth[:, None] - bids + income, wealth, np.arange(points))
        below = np.minimum(place.astype(np.int64), points - 2)
        for point, weight in ((below, below + 1 - place), (below + 1, place - below)):
            transitions += chance * np.bincount((rows + point).ravel(), weight.ravel(), points * points)
    expected = utility(bids, params.surplus_utility).mean(axis=1)
    return Chain(wealth, expected, transitions.reshape(points, points) / bids.shape[1])


def policy_chain(params: MarketGameParams, shares_at: Callable[[Array], Array], draws: int = DRAWS) -> Chain:
    """The chain of a policy that maps wealth to the share of it that is bid, perhaps at random."""
    shares = shares_at(GRID.repeat(draws)).reshape(len(GRID), draws)
    return chain_of(params, GRID, shares * GRID[:, None])


@dataclass(frozen=True)
class Optimum:
    """The best policy. `bids` and `values` are for wealth 0, 1, 2, ..."""

    params: MarketGameParams
    bids: Array
    values: Array
    chain: Chain

    def bid(self, wealth: Array) -> Array:
        beyond = np.maximum(wealth - RICHEST, 0) if self.params.surplus_utility else 0
        return np.interp(wealth, WHOLE, self.bids) + beyond

    def value(self, wealth: Array) -> Array:
        return np.interp(wealth, WHOLE, self.values)

    def sacrifice_value(self, chain: Chain) -> float:
        """The money that an optimal trader would pay to be spared the policy of `chain`.

        It is the mean over the best policy's stationary distribution. A trader who has too little pays the
        rest out of consumption, at 1 unit of utility for each unit of money.
        """
        worth = np.interp(WHOLE, chain.wealth, chain.values(self.params.discount))
        rising = np.diff(self.values, prepend=-np.inf) > TIE  # beyond these, more money is worth nothing
        equivalent = np.interp(worth, self.values[rising], WHOLE[rising]) + np.minimum(worth - self.values[0], 0)
        payment = np.where(worth < self.values - TIE, WHOLE - equivalent, 0)
        return float(self.chain.stationary_distribution() @ payment)

    def losses(self, chain: Chain, wealth: Array) -> Array:
        """The discounted utility that the policy of `chain` loses, from each amount of `wealth`."""
        return self.value(wealth) - np.interp(wealth, chain.wealth, chain.values(self.params.discount))


def solve(params: MarketGameParams) -> Optimum:
    """Policy iteration, from bidding everything. Of equally good bids it takes the smallest."""
    kept = np.subtract.outer(WHOLE, WHOLE).astype(np.int64)  # [wealth, bid]
    enjoyed = np.where(kept >= 0, utility(WHOLE, params.surplus_utility), -np.inf)
    bids, values = WHOLE, np.full(len(WHOLE), -np.inf)
    while True:
        chain = chain_of(params, WHOLE, bids[:, None])
        before, values = values, chain.values(params.discount)
        if (values - before).max() <= TIE:
            return Optimum(params, bids, values, chain)
        lucky = np.interp(WHOLE + HARVEST, WHOLE, values)
        prospects = params.discount * (values + params.harvest_chance * (lucky - values))
        worth = enjoyed + prospects[kept]
        bids = WHOLE[np.argmax(worth >= worth.max(axis=1, keepdims=True) - TIE, axis=1)]
