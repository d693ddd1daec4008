"""EO-FH, the rolling-horizon optimiser of Sinitskaya and Tesfatsion (2015, appendix C.2).

It gives no value to what is left after its T periods.
"""

import itertools
import math
from typing import Annotated

import numpy as np
from pydantic import Field

from econ_env.dm_game.dynamics import nourishment
from econ_env.dm_game.state import DIVIDEND, PRICE, WAGE
from econ_env.economy import Array
from econ_env.keyed import Keys, subkey, uniform
from econ_env.utils.jit import kernel
from policies.dm_game.imagination import (
    MONEY,
    STOCK,
    Mind,
    Optimizer,
    Planning,
    Traits,
    best_decision,
    consumer_period,
    firm_period,
    has_left,
    imagine_prices,
    make_offers,
    offer_at,
    traits_of,
)
from policies.policy import Actor, Seat


@kernel
def expected_utilities(offers: Array, taste: Traits, situation: Array, prices: Array, draws: int) -> Array:
    """Discounted utility of holding to each offer, averaged over paths `prices[series, period * draws + draw]`.

    The draws of a period share one logarithm, that of their product, since logarithms would take most of the time.
    """
    options, weight = offers.shape[1], 1.0 / draws
    values, product, money = np.zeros(options), np.ones(options), np.full((draws, options), situation[MONEY])
    for at in range(prices.shape[1]):
        draw, wage, price, dividend = at % draws, prices[WAGE, at], prices[PRICE, at], prices[DIVIDEND, at]
        out_of_range = False
        for option in range(options):
            goods, labor, money[draw, option] = consumer_period(
                offer_at(offers, option), money[draw, option], wage, price, dividend
            )
            values[option] += weight * taste.leisure_weight * (1.0 - labor)
            product[option] *= nourishment(taste, goods)
            out_of_range |= (product[option] < 1e-100) | (product[option] > 1e100)
        if out_of_range or draw == draws - 1:
            for option in range(options):
                values[option] += weight * taste.goods_weight * math.log(product[option])
                product[option] = 1.0
        if draw == draws - 1:
            weight *= taste.discount
    return values


@kernel
def expected_profits(offers: Array, technology: Traits, situation: Array, prices: Array, draws: int) -> Array:
    """Discounted profit of holding to each offer, averaged likewise. A firm that fails earns nothing afterwards."""
    options = offers.shape[1]
    values, money, stock, weight = np.zeros(options), np.empty(options), np.empty(options), np.empty(options)
    for draw in range(draws):
        money[:], stock[:], weight[:] = situation[MONEY], situation[STOCK], 1.0 / draws
        for at in range(draw, prices.shape[1], draws):
            wage, price = prices[WAGE, at], prices[PRICE, at]
            for option in range(options):
                profit, money[option], stock[option], survives = firm_period(
                    offer_at(offers, option), technology, money[option], stock[option], wage, price
                )
                values[option] += weight[option] * profit
                weight[option] *= technology.discount * survives
    return values


@kernel
def _choose(mind: Mind, situations: Array, keys: Keys, period: int, periods: int, draws: int) -> Array:
    chosen, prices = np.zeros(keys.shape, np.int64), np.zeros((3, periods * draws))
    for world in range(keys.shape[0]):
        for agent in range(keys.shape[1]):
            traits, situation, key = (
                traits_of(mind, agent),
                situations[world, agent],
                subkey(keys[world, agent], period),
            )
            if has_left(traits, situation):
                continue
            offers = make_offers(mind.options, traits, situation)
            imagine_prices(traits, situation, subkey(key, 0), prices)
            if traits.is_firm:
                values = expected_profits(offers, traits, situation, prices, draws)
            else:
                values = expected_utilities(offers, traits, situation, prices, draws)
            chosen[world, agent] = best_decision(values, mind.option_of, uniform(key, 1))
    return chosen


class FiniteHorizon(Optimizer):
    """EO-FH: the decision that does best if held for `periods` periods, on `draws` imagined paths of prices.

    Beliefs stay as they are along a path, and whatever is left at its end has no value.
    """

    stationary = True
    periods: Annotated[int, Field(ge=1, le=1000)] = 20
    draws: Annotated[int, Field(ge=1, le=1000)] = 10

    def start(self, seat: Seat) -> Actor:
        planning, clock, keys = Planning(seat), itertools.count(), np.ascontiguousarray(seat.keys)

        def act(observations: Array, rewards: Array) -> Array:
            situations = planning.situations(observations)
            return planning.actions[_choose(planning.mind, situations, keys, next(clock), self.periods, self.draws)]

        return act
