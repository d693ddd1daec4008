"""A rule of thumb for each role of `macro-v0`. Each reads its own observation and nothing else."""

import itertools
from typing import Annotated, cast

import numpy as np
from pydantic import Field

from econ_env.economy import Array
from econ_env.macro.economy import Macro
from policies.policy import Actor, Policy, Seat

NotNegative = Annotated[float, Field(ge=0)]


def nearest(grid: tuple[float, ...], values: Array) -> Array:
    return np.searchsorted(np.add(grid[:-1], grid[1:]) / 2, values)


def stock(observed: Array) -> Array:
    """The inverse of the logarithmic scale on which stocks are observed."""
    return np.sign(observed) * np.expm1(2 * np.abs(observed))


class Reader:
    """Takes named fields from a seat's observations, and knows the scales that they are in."""

    def __init__(self, seat: Seat) -> None:
        economy = cast(Macro, seat.economy)
        self.role, self.params, self.common = seat.role, economy.params, economy.model.common[0]

    def field(self, observations: Array, name: str, count: int = 1) -> Array:
        """`count` fields from `name` on, as `[world, agent, count]`."""
        first = self.role.column(name)
        return observations[..., first : first + count].astype(np.float64)

    def natural(self, observed: Array, middle: str, spread: str) -> Array:
        return self.common[middle] + self.common[spread] * observed


class MacroRule(Policy):
    economies = ("macro-v0",)


class HouseholdRule(MacroRule):
    """Works more where it is paid more, and spends its income plus an even share of its savings.

    Hours at a firm are the default times its pay relative to the mean. Spending is split between the goods
    as isoelastic utility asks, c ∝ p^(−1/γ), and rounded down to the grid.
    """

    roles = ("household",)
    spending_share: NotNegative = 1.0

    def start(self, seat: Seat) -> Actor:
        read, quarters_left = Reader(seat), itertools.count(seat.economy.horizon, -1)
        grids, firms = read.params.households, read.params.firms.count
        unit = read.common["hours"] * read.common["wage"]

        def act(observations: Array, rewards: Array) -> Array:
            wages = read.natural(read.field(observations, "wage_0", firms), "wage", "wage_spread")
            prices = read.natural(read.field(observations, "price_0", firms), "price", "price_spread")
            tax_rate = read.natural(read.field(observations, "tax_rate"), "tax_rate", "tax_spread")
            pay = wages * (read.field(observations, "skill_0", firms) + 1)
            relative_pay = pay / np.maximum(pay.mean(-1, keepdims=True), 1e-12)
            hours = nearest(grids.hours_grid, read.common["hours"] * relative_pay)

            income = (1 - tax_rate) * (np.take(grids.hours_grid, hours) * pay).sum(-1, keepdims=True)
            income += unit * read.field(observations, "credit") / 10
            from_savings = unit * stock(read.field(observations, "savings")) / next(quarters_left)
            curvature = np.maximum(read.field(observations, "risk_aversion"), 0.05)
            basket = (prices / prices.min(-1, keepdims=True)) ** (-1 / curvature)
            goods = self.spending_share * (income + from_savings) * basket / (basket * prices).sum(-1, keepdims=True)
            return np.concatenate([hours, np.searchsorted(grids.goods_grid[1:], goods, side="right")], axis=-1)

        return act


class FirmRule(MacroRule):
    """Steers its inventory: cuts wage and price a notch when stock piles up, raises both when it runs low.

    Stock is low below `low_cover` quarters of default demand, and piles up above `high_cover`.
    """

    roles = ("firm",)
    low_cover: NotNegative = 1.0
    high_cover: NotNegative = 4.0

    def start(self, seat: Seat) -> Actor:
        read = Reader(seat)
        terms = np.tile(seat.role.default_action, (*seat.shape, 1))

        def act(observations: Array, rewards: Array) -> Array:
            nonlocal terms
            cover = stock(read.field(observations, "inventory"))
            terms = np.clip(terms + (cover < self.low_cover) - (cover > self.high_cover), *seat.role.action_bounds)
            return terms

        return act


class Taylor(MacroRule):
    """The Taylor (1993) rule: r = r* + a (π − π*) + b · output gap, rounded to the grid.

    The output gap is last quarter's output relative to its mean so far in the episode.
    """

    roles = ("central_bank",)
    neutral_rate: float = 0.03
    inflation_weight: float = 1.5
    output_weight: float = 0.5

    def start(self, seat: Seat) -> Actor:
        read, quarters = Reader(seat), itertools.count()
        bank, total_output = read.params.central_bank, np.zeros((*seat.shape, 1))

        def act(observations: Array, rewards: Array) -> Array:
            prices = read.natural(read.field(observations, "total_price_0", 5), "price", "price_spread")
            output = read.field(observations, "output")
            np.add(total_output, output, out=total_output)
            ratio = np.divide(output * next(quarters), total_output, np.ones_like(output), where=total_output > 0)
            excess_inflation = prices[..., :1] / prices[..., 4:] - bank.inflation_target
            rate = self.neutral_rate + self.inflation_weight * excess_inflation + self.output_weight * (ratio - 1)
            return nearest(bank.rate_grid, rate)

        return act


class GovernmentRule(MacroRule):
    """Means-tests its credits, and taxes more when incomes are more unequal.

    Credit weights fall from the top of the grid for those who paid least tax to the bottom for those who
    paid most. The tax rate climbs its grid with `progressivity` × (most − least) / (most + least).
    """

    roles = ("government",)
    progressivity: NotNegative = 1.0

    def start(self, seat: Seat) -> Actor:
        read, highest = Reader(seat), seat.role.action_bounds[1]

        def act(observations: Array, rewards: Array) -> Array:
            taxes = read.field(observations, "tax_0", len(highest) - 1)
            least, most = taxes.min(-1, keepdims=True), taxes.max(-1, keepdims=True)
            inequality = np.minimum(self.progressivity * (most - least) / np.maximum(most + least, 1e-12), 1)
            need = np.divide(most - taxes, most - least, np.full_like(taxes, 0.5), where=most > least)
            return np.rint(np.concatenate([inequality, need], axis=-1) * highest).astype(np.int64)

        return act
