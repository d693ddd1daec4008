"""Two Q-learners who set prices against each other until their rules settle (after Calvano et al. 2020)."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from econ_env.keyed import derive, episode_keys, uniform
from econ_env.params import Params
from econ_env.small_games.pricing import Pricing
from econ_env.utils.jit import kernel
from policies.classical.q_learning import revise
from policies.small_games.price_table import PriceTable

STRETCH = 50_000  # periods in a point of the learning curve: some forty points for a usual training


class LearntPrices(NamedTuple):
    """Where a training ended."""

    policy: PriceTable  # each firm's greedy table
    last_prices: tuple[int, int]  # places on the grid, as `opening_prices` takes them
    periods: int
    converged: bool
    curve: Array  # rows of (periods so far, the mean profit of a firm in a period since the last row)


@kernel
def _play(
    values: Array, greedy: Array, last: Array, profits: Array, key: Any, span: tuple[int, int, int, int], rates: Any
) -> tuple[int, int, float]:
    """Learn until `end` or convergence. Gives the period, how long the tables have stood, and the profit earned."""
    (period, end, unchanged, patience), (learning_rate, decay, discount) = span, rates
    chosen, earned = np.empty(2, np.int64), 0.0
    while period < end and unchanged < patience:
        exploration = math.exp(-decay * period)
        for firm in range(2):
            counter = 4 * period + 2 * firm
            chosen[firm] = greedy[firm, last[firm], last[1 - firm]]
            if uniform(key, counter) < exploration:
                chosen[firm] = int(uniform(key, counter + 1) * len(profits))
        unchanged += 1
        for firm in range(2):
            price, rival_price = chosen[firm], chosen[1 - firm]
            row, profit = values[firm, last[firm], last[1 - firm]], profits[price, rival_price]
            revise(row, price, profit, values[firm, price, rival_price], learning_rate, discount)
            best = np.argmax(row)
            if best != greedy[firm, last[firm], last[1 - firm]]:
                greedy[firm, last[firm], last[1 - firm]], unchanged = best, 0
            earned += profit / 2
        last[0], last[1] = chosen[0], chosen[1]
        period += 1
    return period, unchanged, earned


class QLearners(Params):
    """In period t each explores with chance exp(−`exploration_decay` × t).

    They stop when neither greedy table has changed for `patience` periods, or else at `max_periods`.
    """

    learning_rate: Annotated[float, Field(gt=0, le=1)] = 0.15
    exploration_decay: Annotated[float, Field(gt=0)] = 4e-6
    patience: Annotated[int, Field(ge=1, le=10**12)] = 100_000
    max_periods: Annotated[int, Field(ge=1, le=10**12)] = 100_000_000  # some fifty usual trainings

    def learn(self, economy: Economy, seed: int = 0) -> LearntPrices:
        """One unbroken game, from the values of meeting a rival who prices at random."""
        if not isinstance(economy, Pricing) or type(economy).advance is not Pricing.advance:
            raise InputError(f"These Q-learners are written for the dynamics of pricing-v0, not for {economy.name}.")
        keys, profits, discount = episode_keys(seed, 1), economy.profits, economy.params.discount
        values = np.tile(profits.mean(axis=1) / (1 - discount), (2, *profits.shape, 1))
        greedy, last, key = values.argmax(axis=3), economy.reset(keys).places[0], derive(keys, "exploration")[0]
        rates = (self.learning_rate, self.exploration_decay, discount)
        period, unchanged, curve = 0, 0, []
        while unchanged < self.patience and period < self.max_periods:
            span = (period, min(period + STRETCH, self.max_periods), unchanged, self.patience)
            period, unchanged, earned = _play(values, greedy, last, profits, key, span, rates)
            curve.append((period, earned / (period - span[0])))
        ending = (int(last[0]), int(last[1]))
        return LearntPrices(PriceTable(table=greedy), ending, period, unchanged >= self.patience, np.array(curve))
