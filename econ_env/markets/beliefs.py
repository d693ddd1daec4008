"""Normal beliefs about prices, updated from what the markets show (Sinitskaya and Tesfatsion 2015, appendix B).

A prior counts as `weight` observations of its mean, made before all others. A belief is the mean and the
variance of the last `memory` observations. An unlimited memory gives the paper's equations 48 and 49, and a
memory of 1 gives 50 and 51. A variance of 0 becomes 1% of the mean.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.utils.jit import kernel

FALLBACK_VARIANCE = 0.01  # per unit of the mean
ROUNDING = 1e-12  # a standard deviation below this share of the mean is 0


class Prior(NamedTuple):
    mean: float
    variance: float  # it holds until the first observation
    weight: float


class Beliefs(NamedTuple):
    """Beliefs about some series, such as a wage and a price, in a batch of worlds."""

    mean: Array  # [world, series]
    variance: Array  # [world, series]
    seen: Array  # [world, series]: observations so far
    squares: Array  # [world, series]: the sum of squared deviations, under an unlimited memory
    recent: Array  # [world, series, slot]: a ring of observations, under a limited memory
    prior_mean: Array  # [series]
    prior_weight: Array  # [series]
    memory: float  # infinite if unlimited


def opening_beliefs(worlds: int, priors: Sequence[Prior], memory: int | None, horizon: int) -> Beliefs:
    """One series for each prior. `memory` is None if unlimited. No series gets more than `horizon` observations."""
    mean, variance, weight = (np.array(column, np.float64) for column in zip(*priors, strict=True))
    shape = (worlds, len(priors))
    return Beliefs(
        mean=np.tile(mean, (worlds, 1)),
        variance=np.tile(variance, (worlds, 1)),
        seen=np.zeros(shape, np.int64),
        squares=np.zeros(shape),
        recent=np.zeros((*shape, min(memory or 0, horizon))),
        prior_mean=mean,
        prior_weight=weight,
        memory=math.inf if memory is None else float(memory),
    )


@kernel
def _remember_all(beliefs: Beliefs, world: int, series: int, value: float) -> tuple[float, float]:
    """Welford's running mean and variance."""
    weight = beliefs.seen[world, series] + beliefs.prior_weight[series]
    surprise = value - beliefs.mean[world, series]
    beliefs.squares[world, series] += surprise * surprise * (weight - 1.0) / weight
    mean = beliefs.mean[world, series] + surprise / weight if weight > 1 else value
    return mean, beliefs.squares[world, series] / weight


@kernel
def _remember_recent(beliefs: Beliefs, world: int, series: int, value: float) -> tuple[float, float]:
    """The mean and the variance of the window, in which the prior fills what observations have not."""
    count, ring = beliefs.seen[world, series], beliefs.recent[world, series]
    ring[(count - 1) % len(ring)] = value
    held = min(count, len(ring))
    prior, prior_weight = beliefs.prior_mean[series], min(beliefs.prior_weight[series], beliefs.memory - held)
    total = prior_weight * prior
    for slot in range(held):
        total += ring[slot]
    mean = total / (held + prior_weight)
    squares = prior_weight * (prior - mean) ** 2
    for slot in range(held):
        squares += (ring[slot] - mean) ** 2
    return mean, squares / (held + prior_weight)


@kernel
def update_belief(beliefs: Beliefs, world: int, series: int, value: float) -> None:
    """Take in one observation. NaN, the price of a market without trade, changes nothing."""
    if math.isnan(value):
        return
    beliefs.seen[world, series] += 1
    if math.isinf(beliefs.memory):
        mean, variance = _remember_all(beliefs, world, series, value)
    else:
        mean, variance = _remember_recent(beliefs, world, series, value)
    beliefs.mean[world, series] = mean
    beliefs.variance[world, series] = variance if variance > (ROUNDING * mean) ** 2 else FALLBACK_VARIANCE * abs(mean)
