"""The exact stationary equilibrium of a continuum of households."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from econ_env.aiyagari.dynamics import Prices, prices_at
from econ_env.aiyagari.household import Household, gini
from econ_env.aiyagari.state import HIGHEST_RATE, Market, capital_per_worker
from econ_env.economy import Array
from econ_env.errors import InputError


@dataclass(frozen=True)
class Equilibrium:
    """Figures for one household. The arrays are `[kind of household, z, point of its grid of assets]`."""

    interest_rate: float
    wage: float
    capital: float
    output: float
    wealth_gini: float
    prices: Prices = field(repr=False)
    assets: Array = field(repr=False)
    consumption: Array = field(repr=False)
    distribution: Array = field(repr=False)


def prices_for(market: Market, rate: float) -> Prices:
    return prices_at(market, capital_per_worker(market, rate), 1.0)


def best_plans(households: Sequence[Household], shares: Array, prices: Prices) -> tuple[Array, Array, Array]:
    """Assets, best consumption, and the distribution that it leads to."""
    consumption = np.array([own.best(prices) for own in households])
    masses = [own.stationary(own.cash(prices) - spent) for own, spent in zip(households, consumption, strict=True)]
    assets = np.broadcast_to(np.array([own.assets for own in households])[:, None], consumption.shape)
    return assets, consumption, shares[:, None, None] * masses


def capital_supply(households: Sequence[Household], shares: Array, rate: float) -> float:
    assets, _, distribution = best_plans(households, shares, prices_for(households[0].market, rate))
    return float((assets * distribution).sum())


def patient_rate(households: Sequence[Household]) -> float:
    """The rate at which the most patient would save without limit."""
    return (1 / max(own.kind.discount for own in households) - 1) / (1 - households[0].market.capital_tax)


def solve(households: Sequence[Household], shares: Array) -> Equilibrium:
    market = households[0].market

    def excess(rate: float) -> float:
        return capital_supply(households, shares, rate) / capital_per_worker(market, rate) - 1

    high = min(patient_rate(households), HIGHEST_RATE) - 1e-6
    low = -market.depreciation + 0.1 * (high + market.depreciation)
    try:
        rate = optimize.brentq(excess, low, high, xtol=1e-7)
    except ValueError:
        raise InputError("No equilibrium was found on the grid of assets. Choose milder parameters.") from None
    prices = prices_for(market, rate)
    assets, consumption, distribution = best_plans(households, shares, prices)
    for own in households:
        own.check_limit(prices)
    if distribution[..., -1].sum() > 1e-3:
        raise InputError("Some households save past the top of the grid of assets, so there is no exact answer.")
    capital, inequality = capital_per_worker(market, rate), gini(assets, distribution)
    return Equilibrium(rate, prices.wage, capital, prices.output, inequality, prices, assets, consumption, distribution)
