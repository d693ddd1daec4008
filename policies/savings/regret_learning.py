"""Regret learning (Palmer 2015, section 2.4): policy iteration on one consumer's own experience."""

from typing import Annotated, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from econ_env.economy import Array, Economy, Role
from econ_env.savings.economy import Savings
from econ_env.savings.observations import cash_of
from policies.policy import Seat
from policies.savings.regret_kernels import Consumer, revise
from policies.savings.rules import SavingsPolicy, spending_shares


class RegretLearning(SavingsPolicy):
    """Starts by spending everything, and revises a linear rule after every `periods` (D) periods.

    It values `bins` (N) ranges of cash by replaying the incomes that it had, works out what it should have
    spent each period given those values, and fits its next rule to those choices.

    What it should have spent is the peak of a function with many steps. The `optimiser` "grid" finds the highest
    peak, and "brent" the one at which Brent's bounded method stops.
    """

    bins: Annotated[int, Field(ge=2, le=1000)] = 11
    periods: Annotated[int, Field(ge=3, le=10_000)] = 101
    optimiser: Literal["grid", "brent"] = "grid"

    @model_validator(mode="after")
    def _periods_fill_the_bins(self) -> Self:
        if self.bins >= self.periods:
            raise ValueError(f"bins must be fewer than periods, {self.periods}, not {self.bins}")
        return self

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        return "it learns from one unbroken life, and restart_every is set" if economy.params.restart_every else None

    def start(self, seat: Seat) -> "RegretLearner":
        return RegretLearner(self, seat)


class RegretLearner:
    """The actor. `rules[world, agent]` is the (κ, m̄, E[y]) in use."""

    def __init__(self, policy: RegretLearning, seat: Seat) -> None:
        model, agents = cast(Savings, seat.economy).model, list(seat.agents)
        self.bins, self.periods, self.gross_return = policy.bins, policy.periods, model.gross_return
        self.brent = policy.optimiser == "brent"
        self.consumers = [
            Consumer(model.risk_aversion[own], seat.role.discounts[own], model.gross_return, model.floor_consumption)
            for own in agents
        ]
        self.rules = np.ones((*seat.shape, 3))
        self.wealth = model.starting_savings[agents]  # what it carried into this period
        self.cash: list[Array] = []
        self.income: list[Array] = []

    def __call__(self, observations: Array, rewards: Array) -> Array:
        if len(self.cash) == self.periods:
            self._revise()
        cash = cash_of(observations)
        self.cash.append(cash)
        self.income.append(cash - self.wealth)
        propensity, target, mean_income = np.moveaxis(self.rules, -1, 0)
        shares = spending_shares(mean_income + propensity * (cash - target), cash)
        self.wealth = self.gross_return * cash * (1 - shares[..., 0])
        return shares

    def _revise(self) -> None:
        ranked_cash, income = np.sort(np.stack(self.cash, axis=-1)), np.stack(self.income, axis=-1)
        for agent, consumer in enumerate(self.consumers):
            rules = self.rules[:, agent].copy()
            revise(consumer, rules, ranked_cash[:, agent].copy(), income[:, agent].copy(), self.bins, self.brent)
            self.rules[:, agent] = rules
        self.cash, self.income = [], []
