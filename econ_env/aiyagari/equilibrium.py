"""The exact stationary equilibrium of a continuum of households."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import optimize

from econ_env.aiyagari.dynamics import Prices, prices_at
from econ_env.aiyagari.household import OVERFLOW, Household, gini
from econ_env.aiyagari.state import HIGHEST_RATE, Market, capital_per_worker
from econ_env.economy import Array
from econ_env.errors import InputError

NUDGE = 1e-4  # to capital, for a derivative
HALVINGS = 12  # in search of a rate that is too low; they leave a few thousandths of a point


@dataclass(frozen=True)
class Equilibrium:
    """Figures for one household. The arrays are `[kind of household, z, point of its grid of assets]`."""

    interest_rate: float
    wage: float
    capital: float
    output: float
    wealth_gini: float
    income_gini: float  # after tax, with interest and the transfer
    prices: Prices = field(repr=False)
    assets: Array = field(repr=False)
    consumption: Array = field(repr=False)
    distribution: Array = field(repr=False)


def prices_for(market: Market, rate: float) -> Prices:
    return prices_at(market, capital_per_worker(market, rate), 1.0, 0.0)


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


def feedback(households: Sequence[Household], steady: Equilibrium) -> float:
    """The elasticity of capital supplied to capital in use, if households spend by their cash as in `steady`.

    Above 1, that rule drives the economy away from the equilibrium: more capital pays more than they spend of it.
    """
    prices, supply = prices_at(households[0].market, steady.capital * (1 + NUDGE), 1.0, 0.0), 0.0
    for household, plan, masses in zip(households, steady.consumption, steady.distribution, strict=True):
        cash, usual = household.cash(prices), household.cash(steady.prices)
        saved = np.array([np.interp(*row) for row in zip(cash, usual, usual - plan, strict=True)])
        supply += masses.sum() * (household.stationary(saved) * household.assets).sum()
    return float(supply / (steady.distribution * steady.assets).sum() - 1) / NUDGE


def reachable_capital(households: Sequence[Household], steady: Equilibrium) -> float:
    """What households come to hold at the equilibrium's prices, if they spend as near the best as an action allows."""
    capital = 0.0
    for household, plan, masses in zip(households, steady.consumption, steady.distribution, strict=True):
        saved = household.cash(steady.prices) - plan.clip(*household.reach(steady.prices))
        capital += masses.sum() * (household.stationary(saved) * household.assets).sum()
    return float(capital)


def _bracket(households: Sequence[Household], excess: Callable[[float], float]) -> tuple[float, float]:
    """Two rates, between which households go from saving less than the firm wants to saving more."""
    market = households[0].market
    high = min(patient_rate(households), HIGHEST_RATE) - 1e-6

    def too_high(rate: float) -> bool | None:
        """None where the poorest have nothing, as when a tax on negative interest becomes a levy on all."""
        solvent = all(household.solvent(prices_for(market, rate)) for household in households)
        return excess(rate) > 0 if solvent or rate > 0 else None

    floor, low = -market.depreciation, -market.depreciation + 0.1 * (high + market.depreciation)
    for _ in range(HALVINGS):
        if (verdict := too_high(low)) is False:
            break
        floor, high = (floor, low) if verdict else (low, high)
        low = (floor + high) / 2
    return low, high


def solve(households: Sequence[Household], shares: Array) -> Equilibrium:
    market = households[0].market

    @cache
    def excess(rate: float) -> float:
        return capital_supply(households, shares, rate) / capital_per_worker(market, rate) - 1

    try:
        rate = optimize.brentq(excess, *_bracket(households, excess), xtol=1e-7)
    except ValueError:
        raise InputError("No equilibrium was found on the grid of assets. Choose milder parameters.") from None
    prices = prices_for(market, rate)
    assets, consumption, distribution = best_plans(households, shares, prices)
    for own in households:
        own.check_limit(prices)
    if distribution[..., -1].sum() > OVERFLOW:
        raise InputError("Some households save past the top of the grid of assets, so there is no exact answer.")
    capital, inequality = capital_per_worker(market, rate), gini(assets, distribution)
    incomes = np.array([household.cash(prices) for household in households]) - assets
    figures = rate, prices.wage, capital, prices.output, inequality, gini(incomes, distribution)
    return Equilibrium(*figures, prices, assets, consumption, distribution)
