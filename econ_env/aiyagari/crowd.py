"""What a continuum of households brings about by following given rules, and what one of them could gain."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from econ_env.aiyagari import observations
from econ_env.aiyagari.dynamics import Prices, prices_at, spending
from econ_env.aiyagari.household import Household, gini
from econ_env.economy import Array

SETTLING_YEARS = 500  # after the horizon
SETTLED = 2e-4  # the largest standard deviation of the rate in the last 100 of those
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


def best_utilities(household: Household, prices: Sequence[Prices], distribution: Array) -> Array:
    """Each year's mean utility for households who foresee `prices`, and expect the last to stay."""
    return mean_utilities(household, prices, household.foreseeing(prices, household.best(prices[-1])), distribution)


def lifetime(discount: float) -> int:
    """The years after which an endless life no longer counts."""
    return int(np.log(LIFETIME) / np.log(discount))


def _consumption_gain(household: Household, prices: Prices, distribution: Array, utility: float) -> float:
    """The share of consumption, in every year, that is worth as much as switching to the best rule."""
    discount, power = household.kind.discount, 1 - household.kind.risk_aversion
    weights = discount ** np.arange(lifetime(discount))
    best = weights @ best_utilities(household, [prices] * len(weights), distribution) / weights.sum()
    return float(((1 + power * best) / (1 + power * utility)) ** (1 / power) - 1 if power else np.expm1(best - utility))


def gaps(groups: Sequence[Group], richest_start: float, horizon: int) -> dict[str, float]:
    """See `Aiyagari.gaps`."""
    starts, shares = [opening(group.household, richest_start) for group in groups], [group.share for group in groups]
    episode, losses = follow(groups, starts, horizon), []
    for group, start, utilities in zip(groups, starts, episode.utilities.T, strict=True):
        best = best_utilities(group.household, episode.prices, start)
        losses.append((best - utilities) @ group.household.kind.discount ** np.arange(horizon))
    found = {"utility_loss": float(np.dot(losses, shares))}

    later = follow(groups, episode.distributions, SETTLING_YEARS)
    recent = np.array(later.prices[-100:])
    if recent[:, 0].std() > SETTLED:
        return found
    prices, utilities = Prices(*recent.mean(axis=0).tolist()), later.utilities[-100:].mean(axis=0)
    ends = list(zip(groups, later.distributions, strict=True))
    gains = [
        _consumption_gain(group.household, prices, end, own) for (group, end), own in zip(ends, utilities, strict=True)
    ]
    assets = np.array([group.household.assets for group in groups])
    masses = np.array([group.share * end.sum(axis=0) for group, end in ends])
    if np.isfinite(gains).all():
        found["consumption_gain"] = float(np.dot(gains, shares))
    return found | {
        "stationary_interest_rate": prices.interest_rate,
        "stationary_capital": float((assets * masses).sum()),
        "stationary_wealth_gini": gini(assets, masses),
    }
