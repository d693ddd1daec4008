"""One kind of household's problem at given prices, on a grid of assets. Arrays are `[z, assets]`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from econ_env.aiyagari.dynamics import FLOOR, Prices, spending
from econ_env.aiyagari.state import Kind, Market
from econ_env.economy import Array
from econ_env.errors import InputError

POINTS = 500
REACH = 20  # the grid's top, in units of the richest household's opening assets
OVERFLOW = 1e-3  # the share of households at the grid's top beyond which an answer is not exact


def asset_grid(kind: Kind, richest_start: float) -> Array:
    """Points from the borrowing limit up, closest together where the limit binds."""
    steps = np.expm1(np.linspace(0, 7, POINTS)) / np.expm1(7)
    return -kind.borrowing_limit + (kind.borrowing_limit + REACH * richest_start) * steps


@dataclass(frozen=True)
class Household:
    market: Market
    kind: Kind
    assets: Array  # the grid
    paid_levels: Array  # [z]: the efficiency that the progressive tax leaves it to be paid for

    def income(self, prices: Prices) -> Array:
        return ((1 - self.market.labor_tax) * prices.wage * self.paid_levels + prices.transfer)[:, None]

    def gross_return(self, prices: Prices) -> float:
        return 1 + (1 - self.market.capital_tax) * prices.interest_rate

    def cash(self, prices: Prices) -> Array:
        return self.gross_return(prices) * self.assets + self.income(prices)

    def utility(self, consumption: Array) -> Array:
        level, power = np.maximum(consumption, FLOOR), 1 - self.kind.risk_aversion
        return ((level**power - 1) / power if power else np.log(level)) + level**power * (consumption / level - 1)

    def reach(self, prices: Prices) -> tuple[Array, Array]:
        """The least and the most consumption that an action gives."""
        means = self.cash(prices) + self.kind.borrowing_limit
        income = np.broadcast_to(self.income(prices), means.shape).copy()
        return spending(np.full(means.shape, -1.0), means, income), spending(np.ones(means.shape), means, income)

    def indifferent(self, next_prices: Prices, next_consumption: Array) -> Array:
        """For each amount saved, the consumption whose marginal utility is that of saving more."""
        kind = self.kind
        outlook = kind.discount * self.gross_return(next_prices) * kind.chances @ next_consumption**-kind.risk_aversion
        return outlook ** (-1 / kind.risk_aversion)

    def best_today(self, prices: Prices, next_prices: Prices, next_consumption: Array) -> Array:
        """Best consumption, given next year's: one step of Carroll's (2006) endogenous gridpoints."""
        cash = self.cash(prices)
        needed = self.indifferent(next_prices, next_consumption) + self.assets  # the cash at which each is best saved
        saved = np.array([np.interp(own, points, self.assets) for own, points in zip(cash, needed, strict=True)])
        return np.maximum(cash - saved, 1e-9)

    def best(self, prices: Prices) -> Array:
        """Best consumption if the prices last for ever."""
        consumption = np.maximum(0.1 * (self.cash(prices) + self.kind.borrowing_limit), FLOOR)
        for _ in range(20_000):
            consumption, before = self.best_today(prices, prices, consumption), consumption
            if np.abs(consumption - before).max() < 1e-8:
                break
        return consumption

    def foreseeing(self, prices: Sequence[Prices], last_consumption: Array) -> list[Array]:
        """Best consumption in each year of `prices`, given that of the last."""
        plans = [last_consumption]
        for year in reversed(range(len(prices) - 1)):
            plans.append(self.best_today(prices[year], prices[year + 1], plans[-1]))
        return plans[::-1]

    def solvent(self, prices: Prices) -> bool:
        """Whether the poorest have anything to spend."""
        return bool(self.cash(prices)[0, 0] + self.kind.borrowing_limit > 0)

    def check_limit(self, prices: Prices) -> None:
        if not self.solvent(prices):
            raise InputError(
                f"households.borrowing_limit: at the equilibrium's prices, the poorest could not pay the interest on "
                f"{self.kind.borrowing_limit:g}, so there is no exact answer. Lower the limit."
            )

    def lottery(self, savings: Array) -> tuple[Array, Array]:
        """For each amount, the grid point below it, and the chance of the one above that keeps its mean."""
        below = np.clip(np.searchsorted(self.assets, savings) - 1, 0, len(self.assets) - 2)
        return below, np.clip((savings - self.assets[below]) / np.diff(self.assets)[below], 0, 1)

    def placed(self, savings: Array, masses: Array) -> Array:
        """Masses `[z, any]` with those savings, moved onto the grid (Young 2010)."""
        below, up = self.lottery(savings)
        cells, size = (
            (below + len(self.assets) * np.arange(len(savings))[:, None]).ravel(),
            len(savings) * len(self.assets),
        )
        totals = np.bincount(cells, (masses * (1 - up)).ravel(), size) + np.bincount(
            cells + 1, (masses * up).ravel(), size
        )
        return totals.reshape(len(savings), -1)

    def moved(self, distribution: Array, savings: Array) -> Array:
        """Next year's distribution."""
        return self.kind.chances.T @ self.placed(savings, distribution)

    def stationary(self, savings: Array) -> Array:
        """The distribution that `savings` leave as it is."""
        (below, up), size = self.lottery(savings), savings.size
        cells, sources = (below + len(self.assets) * np.arange(len(savings))[:, None]).ravel(), np.arange(size)
        entries = (
            np.concatenate([1 - up.ravel(), up.ravel()]),
            (np.concatenate([cells, cells + 1]), np.tile(sources, 2)),
        )
        step = sparse.kron(self.kind.chances.T, sparse.identity(len(self.assets))) @ sparse.csr_matrix(
            entries, (size, size)
        )
        # A faint inflow at every point makes the system regular, whichever points are ever reached.
        system = (sparse.identity(size) * (1 + 1e-12) - step).tocsc()
        by_assets = sources.reshape(savings.shape).T.ravel()  # in this order it is banded, and solved much faster
        masses = spsolve(system[by_assets][:, by_assets], np.ones(size), permc_spec="NATURAL").clip(0)
        return np.ascontiguousarray((masses / masses.sum()).reshape(-1, len(savings)).T)


def gini(values: Array, weights: Array | None = None) -> float:
    """The Gini coefficient. It is 0 where the values add up to nothing."""
    order = np.argsort(values, axis=None)
    weights = (np.ones(values.size) if weights is None else weights.ravel())[order]
    values, weights = values.ravel()[order], weights / weights.sum()
    total = values @ weights
    return float((weights * values) @ (2 * weights.cumsum() - weights - 1) / total) if total > 0 else 0.0
