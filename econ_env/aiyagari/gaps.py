"""How far a continuum that follows given rules is from its best: over an episode, and where it comes to rest."""

from collections.abc import Sequence

import numpy as np

from econ_env.aiyagari.best_response import best_return, mean_loss
from econ_env.aiyagari.crowd import Group, follow, lifetime, opening
from econ_env.aiyagari.dynamics import Prices
from econ_env.aiyagari.household import Household, gini
from econ_env.economy import Array

SETTLING_YEARS = 500  # after the horizon
SETTLED = 2e-4  # the largest standard deviation of the rate in the last 100 of those


def _consumption_gain(household: Household, prices: Prices, distribution: Array, utility: float) -> float:
    """The share of consumption, in every year, that is worth as much as switching to the best rule."""
    discount, power = household.kind.discount, 1 - household.kind.risk_aversion
    weights = discount ** np.arange(lifetime(discount))
    best = best_return(household, [prices] * len(weights), distribution) / weights.sum()
    return float(((1 + power * best) / (1 + power * utility)) ** (1 / power) - 1 if power else np.expm1(best - utility))


def crowd_gaps(groups: Sequence[Group], richest_start: float, horizon: int) -> dict[str, float]:
    """See `Aiyagari.gaps`."""
    starts, shares = [opening(group.household, richest_start) for group in groups], [group.share for group in groups]
    episode = follow(groups, starts, horizon)
    found = {"utility_loss": mean_loss(groups, shares, starts, episode)}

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
