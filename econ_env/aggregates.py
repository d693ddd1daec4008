"""Figures for a whole economy, such as output or inequality, and the pieces that they are made from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[Any]
Figures = Mapping[str, Mapping[str, Values]]
"""Recorded infos by role and name, as arrays `[episode, period, agent]`. They are NaN once an agent has left."""


class Aggregate(NamedTuple):
    """One figure `[episode, period]` for the whole economy, and its unit in words."""

    values: Values
    unit: str


def total(values: Values) -> Values:
    return np.nansum(values, axis=2)


def ratio(top: Values, bottom: Values) -> Values:
    """NaN where `bottom` is 0."""
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom != 0)


def mean(values: Values) -> Values:
    """Over the agents that are still there."""
    return ratio(total(values), np.isfinite(values).sum(axis=2))


def gini(values: Values) -> Values:
    """The Gini coefficient over the agents that are still there. It is 0 where they have nothing."""
    count, ordered = np.isfinite(values).sum(axis=2), np.nan_to_num(np.sort(values, axis=2))
    ranks = 2 * np.arange(1, values.shape[2] + 1) - count[..., None] - 1
    totals = ordered.sum(axis=2)
    return np.where(totals > 0, ratio((ranks * ordered).sum(axis=2), count * totals), np.where(count, 0.0, np.nan))


def role_means(figures: Figures) -> dict[str, Aggregate]:
    return {
        f"{role}_{name}": Aggregate(mean(values), "for each agent")
        for role, own in figures.items()
        for name, values in own.items()
    }
