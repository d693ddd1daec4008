"""What one household, too small to move prices, gains over an endless life by its best response to a continuum."""

from collections.abc import Sequence

import numpy as np

from econ_env.aiyagari.crowd import Group, Path, follow, lifetime, mean_utilities, opening
from econ_env.aiyagari.dynamics import NEUTRAL_SHARE, Prices, neutral_spending
from econ_env.aiyagari.household import OVERFLOW, Household
from econ_env.economy import Array


def _best_in_reach(household: Household, prices: Prices, next_prices: Prices, next_worth: Array) -> tuple[Array, Array]:
    """The best consumption that some action gives, and the worth of cash, as the consumption of that marginal utility.

    The two differ where the action is at a limit, since more cash then moves the limit, and the rest of it is saved.
    """
    cash, aversion = household.cash(prices), household.kind.risk_aversion
    means = cash + household.kind.borrowing_limit
    income = np.broadcast_to(household.income(prices), means.shape).copy()
    wanted = household.best_today(prices, next_prices, next_worth)
    consumption = wanted.clip(*household.reach(prices))
    if (consumption == wanted).all():
        return wanted, wanted
    spent = np.where(consumption < means, NEUTRAL_SHARE * consumption / neutral_spending(means, income), 1.0)
    rows = zip(cash - consumption, household.indifferent(next_prices, next_worth), strict=True)
    worth_saved = np.array([np.interp(saved, household.assets, worth) for saved, worth in rows])
    marginal = spent * consumption**-aversion + (1 - spent) * worth_saved**-aversion
    return consumption, np.where(consumption == wanted, wanted, marginal ** (-1 / aversion))


def best_return(household: Household, prices: Sequence[Prices], start: Array) -> float:
    """The mean discounted return of households who begin at `start`, foresee `prices`, and take the best actions."""
    worth = household.best(prices[-1])
    plans = [worth]
    for year in reversed(range(len(prices) - 1)):
        consumption, worth = _best_in_reach(household, prices[year], prices[year + 1], worth)
        plans.append(consumption)
    weights = household.kind.discount ** np.arange(len(prices))
    return float(weights @ mean_utilities(household, prices, plans[::-1], start))


def mean_loss(groups: Sequence[Group], weights: Sequence[float], starts: Sequence[Array], path: Path) -> float:
    """What the groups' rules lose along `path`, beside the best response to its prices: the mean by `weights`."""
    best: dict[tuple[float, ...], float] = {}  # by kind
    loss = 0.0
    for (household, _, _), weight, start, utilities in zip(groups, weights, starts, path.utilities.T, strict=True):
        if weight:
            traits = household.kind[:5]
            if traits not in best:
                best[traits] = best_return(household, path.prices, start)
            loss += weight * (best[traits] - utilities @ household.kind.discount ** np.arange(len(utilities)))
    return float(loss)


def lone_gain(groups: Sequence[Group], weights: Sequence[float], richest_start: float) -> float | None:
    """The mean gain over `groups`, by `weights`. None if households leave the grid, at either end."""
    starts = [opening(group.household, richest_start) for group in groups]
    discount = max(group.household.kind.discount for group in groups)
    years = lifetime(discount)
    path = follow(groups, starts, years)
    if np.average(path.overflow, weights=discount ** np.arange(years)) > OVERFLOW:
        return None
    if not all(group.household.solvent(prices) for group in groups for prices in path.prices):
        return None
    return max(mean_loss(groups, weights, starts, path), 0.0)
