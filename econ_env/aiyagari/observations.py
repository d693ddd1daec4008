"""What a household of `aiyagari-v0` sees, and the way back from it to natural units."""

import math

import numpy as np

from econ_env.aiyagari.dynamics import FLOOR
from econ_env.aiyagari.state import TRAITS, Market
from econ_env.economy import Array, bounded
from econ_env.utils.jit import kernel

FIELDS = ("cash", "efficiency", "income", "interest_rate", "wage", *TRAITS)


@kernel
def _logged(amount: float) -> float:
    return bounded(math.log(max(amount, FLOOR)))


@kernel
def observe(means: Array, log_efficiency: Array, income: Array, prices: Array, traits: Array) -> Array:
    """Observations `[world, household, field]`. Amounts are logarithms, and the rate is in tenths.

    `means` is cash plus the borrowing limit. `prices[world]` starts with the rate and the wage.
    """
    seen = np.empty((*means.shape, 5 + traits.shape[1]), np.float32)
    for world in range(means.shape[0]):
        rate, wage = 10 * prices[world, 0], _logged(prices[world, 1])
        for i in range(means.shape[1]):
            seen[world, i, 0], seen[world, i, 1] = _logged(means[world, i]), log_efficiency[world, i]
            seen[world, i, 2], seen[world, i, 3], seen[world, i, 4] = _logged(income[world, i]), rate, wage
            for trait in range(traits.shape[1]):
                seen[world, i, 5 + trait] = traits[i, trait]
    return seen


def observed_traits(traits: Array) -> Array:
    """The households' parameters `[..., 5]`, with the borrowing limit in tens so that it fits the space."""
    return (np.asarray(traits) / [1, 1, 10, 1, 1]).astype(np.float32)


def aggregate_state(market: Market, observations: Array) -> tuple[Array, Array]:
    """K/L and the shock to technology, which the interest rate and the wage reveal together."""
    alpha, wage = market.capital_share, np.exp(observations[..., 4].astype(np.float64))
    ratio = alpha * wage / ((1 - alpha) * (observations[..., 3].astype(np.float64) / 10 + market.depreciation))
    return ratio, np.log(wage / ((1 - alpha) * market.productivity * ratio**alpha))


def amounts(observations: Array) -> tuple[Array, Array, Array]:
    """Cash plus the borrowing limit, efficiency, and income, to about seven digits."""
    means, efficiency, income = np.moveaxis(np.exp(observations[..., :3].astype(np.float64)), -1, 0)
    return means, efficiency, income
