"""Approximate policy iteration for V = θ · money, as in appendix A.3.1 of the thesis.

Each improvement simulates a path under the present θ, fits θ to it by least-squares temporal differences, and
starts again from the agent's actual money. Only money changes along a path. The paths of one period share
their draws, so they often pass through the same money, and the forecasts made there are used again.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, normal, subkey, uniform
from econ_env.utils.jit import kernel
from policies.banking.forecasts import BANK, forecast
from policies.classical import lstd

DRAWN = ("wage", "capital_price", "goods_price", "loan_rate", "deposit_rate", "interbank_rate")
PRICES = np.dtype([(name, np.float64) for name in DRAWN])
OUTLOOK = np.dtype([("reward", np.float64), ("money", np.float64), ("failures", np.int64)])


class Settings(NamedTuple):
    improvements: int
    steps: int
    draws: int
    gain: float
    lowest: float
    highest: float


@kernel(inline="always")
def drawn(key: Any, counter: int, mean: float, std: float) -> float:
    """A negative draw is 0."""
    return max(mean + std * normal(key, counter), 0.0)


@kernel
def draw_prices(own: Any, key: Any, prices: Any) -> None:
    """Draw the prices that the agent meets in this period from its beliefs."""
    prices.loan_rate = drawn(key, 0, own.loan_rate_mean, own.loan_rate_std)
    prices.deposit_rate = drawn(key, 1, own.deposit_rate_mean, own.deposit_rate_std)
    if own.until_hiring == 0:
        prices.wage = drawn(key, 2, own.wage_mean, own.wage_std)
    if own.role == BANK:
        prices.interbank_rate = drawn(key, 3, own.interbank_rate_mean, own.interbank_rate_std)
    else:
        prices.capital_price = drawn(key, 4, own.capital_price_mean, own.capital_price_std)
        prices.goods_price = drawn(key, 5, own.goods_price_mean, own.goods_price_std)


@kernel
def look_ahead(own: Any, money: float, decisions: Array, draws: Array, outlooks: Array) -> None:
    """Each decision's mean reward and mean money over the draws, and in how many of them the agent fails."""
    for index in range(len(decisions)):
        reward, kept, failures = 0.0, 0.0, 0
        for draw in range(len(draws)):
            result = forecast(own, money, decisions[index], draws[draw])
            reward += result.reward
            kept += 0.0 if result.fails else result.money
            failures += result.fails
        outlook = outlooks[index]
        outlook.reward, outlook.money, outlook.failures = reward / len(draws), kept / len(draws), failures


@kernel
def best(outlooks: Array, worth: float, key: Any) -> int:
    """The decision of highest value among those that fail least, when money left is worth `worth` a unit.

    Of equal decisions, the one with the lowest keyed draw wins.
    """
    chosen, top = 0, (-outlooks[0].failures, outlooks[0].reward + worth * outlooks[0].money)
    for index in range(1, len(outlooks)):
        rank = (-outlooks[index].failures, outlooks[index].reward + worth * outlooks[index].money)
        if rank > top or (rank == top and uniform(key, index) < uniform(key, chosen)):
            chosen, top = index, rank
    return chosen


@kernel
def decide(agents: Array, weights: Array, decisions: Array, keys: Keys, period: int, settings: Settings) -> Array:
    """Improve each agent's θ, `weights[agent, 0]`, and return the index of its best decision."""
    chosen = np.zeros(len(agents), np.int64)
    prices = np.zeros(settings.draws + settings.steps, PRICES)
    draws, path = prices[: settings.draws], prices[settings.draws :]
    outlooks, looked_from = np.empty((settings.steps, len(decisions)), OUTLOOK), np.empty(settings.steps)
    gain, now, then = np.empty((1, 1)), np.empty(1), np.empty(1)
    for index in range(len(agents)):
        own, weight, key = agents[index], weights[index], subkey(keys[index], period)
        if own.suspended > 0:
            continue
        for draw in range(len(prices)):
            draw_prices(own, subkey(key, draw + 1), prices[draw])
        ties = subkey(key, 0)
        looked_from[:] = math.nan
        for _ in range(settings.improvements):
            worth, money = own.discount * weight[0], own.money
            lstd.restart(gain, settings.gain)
            for step in range(settings.steps):
                if looked_from[step] != money:
                    look_ahead(own, money, decisions, draws, outlooks[step])
                    looked_from[step] = money
                result = forecast(own, money, decisions[best(outlooks[step], worth, ties)], path[step])
                now[0], then[0] = money, 0.0 if result.fails else result.money
                lstd.update(weight, gain, now, then, result.reward, own.discount)
                money = own.money if result.fails else result.money
            lstd.confine(weight, settings.lowest, settings.highest)
        chosen[index] = best(outlooks[0], own.discount * weight[0], ties)
    return chosen
