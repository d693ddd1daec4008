"""What a continuum of households brings about by following given rules."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from econ_env.aiyagari import observations
from econ_env.aiyagari.dynamics import Prices, prices_at, spending
from econ_env.aiyagari.household import Household
from econ_env.economy import Array

LIFETIME = 1e-6  # the discount factor at which a stationary life is cut


class Group(NamedTuple):
    """Households of one kind who follow one stationary rule."""

    household: Household
    decide: Callable[[Array], Array]
    share: float

    def consumption(self, prices: Prices) -> Array:
        """One draw of the rule's consumption `[z, assets]`."""
        own, kind = self.household, self.household.kind
        means = own.cash(prices) + kind.borrowing_limit
        income = np.broadcast_to(own.income(prices), means.shape).copy()
        traits = np.tile(observations.observed_traits(np.array(kind[:5])), (means.shape[1], 1))
        efficiency = np.log(kind.levels)[:, None].repeat(means.shape[1], axis=1)
        seen = observations.observe(means, efficiency, income, np.tile(prices, (len(means), 1)), traits)
        actions = np.asarray(self.decide(seen.reshape(-1, 1, seen.shape[-1])), np.float64)
        return spending(actions.reshape(means.shape), means, income)


class Path(NamedTuple):
    prices: list[Prices]  # for each year
    utilities: Array  # [year, group]: the mean
    distributions: list[Array]  # each group's, at the end
    overflow: Array  # [year]: the share of all households at the top of their grid


def opening(household: Household, richest_start: float) -> Array:
    amounts = np.tile((np.arange(4000) + 0.5) / 4000 * richest_start, (len(household.kind.levels), 1))
    return household.placed(amounts, household.kind.shares[:, None] / 4000)


def follow(groups: Sequence[Group], distributions: list[Array], years: int) -> Path:
    """The years that follow from `distributions`, with prices that the groups make together."""
    path = Path([], np.empty((years, len(groups))), list(distributions), np.zeros(years))
    for year in range(years):
        means = [
            own.sum(axis=0) @ group.household.assets for group, own in zip(groups, path.distributions, strict=True)
        ]
        capital = float(np.dot(means, [group.share for group in groups]))
        prices = prices_at(groups[0].household.market, capital, 1.0, 0.0)
        path.prices.append(prices)
        for index, group in enumerate(groups):
            own, consumption, masses = group.household, group.consumption(prices), path.distributions[index]
            path.utilities[year, index] = (masses * own.utility(consumption)).sum()
            path.overflow[year] += group.share * masses[:, -1].sum()
            path.distributions[index] = own.moved(masses, own.cash(prices) - consumption)
    return path


def mean_utilities(household: Household, prices: Sequence[Prices], plans: Sequence[Array], masses: Array) -> Array:
    """Each year's mean utility for households who start at `masses`, and consume by that year's plan."""
    utilities = []
    for today, consumption in zip(prices, plans, strict=True):
        utilities.append((masses * household.utility(consumption)).sum())
        masses = household.moved(masses, household.cash(today) - consumption)
    return np.array(utilities)


def lifetime(discount: float) -> int:
    """The years after which an endless life no longer counts."""
    return int(np.log(LIFETIME) / np.log(discount))
