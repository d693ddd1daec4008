"""EO-ADP, the adaptive dynamic programming rule of Sinitskaya and Tesfatsion (2015, appendix C.1).

The value of a state is taken to be θ times the agent's money. Each period, approximate policy iteration
refits θ on imagined paths, and the agent then takes the decision with the best reward plus discounted value.

It carries θ between periods, holds it between 0.01 and 1000, and restarts B on each imagined path.
"""

import itertools
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from econ_env.dm_game.dynamics import utility
from econ_env.dm_game.state import DIVIDEND, PRICE, WAGE
from econ_env.economy import Array
from econ_env.keyed import Keys, subkey, uniform
from econ_env.utils.jit import kernel
from policies.classical import lstd
from policies.dm_game.imagination import (
    MONEY,
    STOCK,
    Mind,
    Offer,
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

LOWEST_WEIGHT, HIGHEST_WEIGHT = 0.01, 1000.0


class Settings(NamedTuple):
    improvements: int
    steps: int
    draws: int
    gain: float


@kernel
def imagined_period(
    offer: Offer, traits: Traits, money: float, stock: float, prices: tuple[float, float, float]
) -> tuple[float, float, float, bool]:
    """The reward, the money and stock left, and whether the agent goes on."""
    if traits.is_firm:
        return firm_period(offer, traits, money, stock, prices[WAGE], prices[PRICE])
    goods, labor, money = consumer_period(offer, money, prices[WAGE], prices[PRICE], prices[DIVIDEND])
    return utility(traits, goods, labor), money, stock, True


@kernel
def value_offers(offers: Array, traits: Traits, situation: Array, weight: float, prices: Array) -> Array:
    """Each offer's reward plus the discounted value of the money left, averaged over `prices[series, draw]`."""
    values, draws = np.zeros(offers.shape[1]), prices.shape[1]
    money, stock = situation[MONEY], situation[STOCK]
    for draw in range(draws):
        drawn = (prices[WAGE, draw], prices[PRICE, draw], prices[DIVIDEND, draw])
        for option in range(len(values)):
            reward, money_left, _, _ = imagined_period(offer_at(offers, option), traits, money, stock, drawn)
            values[option] += (reward + traits.discount * weight * money_left) / draws
    return values


@kernel
def greedy_decision(
    offers: Array, option_of: Array, traits: Traits, situation: Array, weight: float, draws: int, key: Any
) -> int:
    prices = np.zeros((3, draws))
    imagine_prices(traits, situation, subkey(key, 0), prices)
    return best_decision(value_offers(offers, traits, situation, weight, prices), option_of, uniform(key, 1))


@kernel
def improve(
    offers: Array, option_of: Array, traits: Traits, start: Array, weight: Array, settings: Settings, key: Any
) -> None:
    """Refit θ, the one entry of `weight`, along an imagined path that is greedy under the θ that it starts with."""
    situation, followed = start.copy(), weight[0]
    gain, before, prices = np.empty((1, 1)), np.empty(1), np.zeros((3, 1))
    lstd.restart(gain, settings.gain)
    for step in range(settings.steps):
        chosen = greedy_decision(offers, option_of, traits, situation, followed, settings.draws, subkey(key, 2 * step))
        imagine_prices(traits, situation, subkey(key, 2 * step + 1), prices)
        offer, drawn = offer_at(offers, option_of[chosen]), (prices[WAGE, 0], prices[PRICE, 0], prices[DIVIDEND, 0])
        before[0] = situation[MONEY]
        reward, situation[MONEY], situation[STOCK], goes_on = imagined_period(
            offer, traits, situation[MONEY], situation[STOCK], drawn
        )
        lstd.update(weight, gain, before, situation[MONEY : MONEY + 1], reward, traits.discount)
        if not goes_on:
            break
    lstd.confine(weight, LOWEST_WEIGHT, HIGHEST_WEIGHT)


@kernel
def _learn_and_choose(
    mind: Mind, situations: Array, weights: Array, settings: Settings, keys: Keys, period: int
) -> Array:
    chosen = np.zeros(keys.shape, np.int64)
    for world in range(keys.shape[0]):
        for agent in range(keys.shape[1]):
            traits, situation, key = (
                traits_of(mind, agent),
                situations[world, agent],
                subkey(keys[world, agent], period),
            )
            if has_left(traits, situation):
                continue
            offers, weight = make_offers(mind.options, traits, situation), weights[world, agent]
            for improvement in range(settings.improvements):
                improve(offers, mind.option_of, traits, situation, weight, settings, subkey(key, improvement))
            chosen[world, agent] = greedy_decision(
                offers, mind.option_of, traits, situation, weight[0], settings.draws, subkey(key, settings.improvements)
            )
    return chosen


class AdaptiveDynamicProgramming(Optimizer):
    """EO-ADP: the decision with the best reward plus the fitted value of the money that it leaves.

    Each period has `improvements` imagined paths of `steps` steps, and each choice averages over `draws`
    prices. θ starts at `initial_weight` and carries over between periods. B restarts at `gain` on each path.
    """

    improvements: Annotated[int, Field(ge=0, le=1000)] = 5
    steps: Annotated[int, Field(ge=1, le=1000)] = 5
    draws: Annotated[int, Field(ge=1, le=1000)] = 5
    gain: Annotated[float, Field(gt=0, le=1e12)] = 0.0005
    initial_weight: Annotated[float, Field(ge=LOWEST_WEIGHT, le=HIGHEST_WEIGHT)] = 1.0

    def start(self, seat: Seat) -> Actor:
        planning, clock, keys = Planning(seat), itertools.count(), np.ascontiguousarray(seat.keys)
        weights = np.full((*seat.shape, 1), self.initial_weight)
        settings = Settings(self.improvements, self.steps, self.draws, self.gain)

        def act(observations: Array, rewards: Array) -> Array:
            situations = planning.situations(observations)
            return planning.actions[_learn_and_choose(planning.mind, situations, weights, settings, keys, next(clock))]

        return act
