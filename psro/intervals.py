"""95% confidence intervals from independent episodes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from econ_env.economy import Array

RESAMPLES = 1000
DRAWS_AT_ONCE = 20_000


class Interval(NamedTuple):
    value: float
    low: float
    high: float


def mean_interval(samples: Array, among: int = 1) -> Interval:
    """Student's interval for a mean, of two samples or more. `among` widens it to hold for so many means at once."""
    mean, count = float(np.mean(samples)), len(samples)
    margin = float(special.stdtrit(count - 1, 1 - 0.025 / among) * np.std(samples, ddof=1) / math.sqrt(count))
    return Interval(mean, mean - margin, mean + margin)


def _resamples(generator: np.random.Generator, count: int) -> Iterator[Array]:
    """How often each episode is drawn, `[resample, episode]`, a block of resamples at a time."""
    block = max(DRAWS_AT_ONCE // count, 1)
    for first in range(0, RESAMPLES, block):
        rows = min(block, RESAMPLES - first)
        cells = generator.integers(count, size=(rows, count)) + count * np.arange(rows)[:, None]
        yield np.bincount(cells.ravel(), minlength=cells.size).reshape(cells.shape).astype(np.float64)


def regret_interval(gains: Array, seed: int) -> tuple[Interval, Array]:
    """Bootstrap interval for max(0, the largest column mean), and which columns could be that largest.

    `gains` is `[episode, deviation]`. Whole episodes are resampled, since deviations share their shocks.
    The largest of several noisy means is biased upwards, so the plain bootstrap of it would miss too often.
    The lower end therefore holds for all columns at once (max-t). The upper end needs to hold only for the
    column that is truly best, so it is the largest of the columns' own upper ends.
    """
    count, generator = len(gains), np.random.default_rng(seed)
    means, spreads = gains.mean(axis=0), gains.std(axis=0)
    centred = gains - means
    errors = np.concatenate([times @ centred for times in _resamples(generator, count)]) / count
    # The bootstrap is too narrow for few episodes, by the ratio of Student's interval to the normal one.
    errors *= special.stdtrit(count - 1, 0.975) / special.ndtri(0.975) * math.sqrt(count / (count - 1))
    worst = np.quantile((-errors / np.where(spreads > 0, spreads, 1.0)).max(axis=1), 0.975)
    lows = means - worst * spreads
    highs = means + np.quantile(errors, 0.975, axis=0)
    interval = Interval(*(max(0.0, float(ends.max())) for ends in (means, lows, highs)))
    return interval, highs >= interval.low


def held_out_gain(gains: Array) -> float:
    """Of `gains[episode, deviation]`, the mean of the column that the other half of the episodes picks."""
    even, odd = gains[::2].mean(axis=0), gains[1::2].mean(axis=0)
    return float(even[odd.argmax()] + odd[even.argmax()]) / 2


def largest_interval(values: Array, margins: Array) -> Interval:
    """The interval for the largest of several quantities, or for 0 if that is larger, given each one's 95% margin.

    The lower end must hold for all of them at once (Bonferroni), and the upper end only for the truly largest.
    """
    widening = special.ndtri(1 - 0.025 / len(values)) / special.ndtri(0.975)
    return Interval(*(max(0.0, float(ends.max())) for ends in (values, values - widening * margins, values + margins)))
