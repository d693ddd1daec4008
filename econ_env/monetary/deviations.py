"""One agent's problem in `monetary-v0`, to second order, when all others follow linear rules.

Its state is the six that everybody sees, its own position (bonds less the debt, or q), and the constant 1. The terms
in 1 / count are its own effect on the aggregates.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from econ_env.economy import Array
from econ_env.monetary.first_order import AUTHORITIES, authority_loss, drift, outcomes, product, square
from econ_env.monetary.regulator import LinearRule, Regulator
from econ_env.monetary.state import OPENING_BONDS_STD, OPENING_PRICE_STD, SHOCKS, STATES, TECHNOLOGY, Model

POSITION, CONSTANT, SIZE = range(len(STATES), len(STATES) + 3)


def crowd_size(model: Model, role: str) -> int:
    return {"household": len(model.holding_cost), "firm": len(model.adjustment_cost)}.get(role, 1)


def opening_moments(model: Model, role: str) -> Array:
    variances = np.zeros(SIZE)
    variances[: len(SHOCKS)] = model.innovation_std**2 / (1 - model.persistence**2)
    position_std = {"household": OPENING_BONDS_STD, "firm": OPENING_PRICE_STD}.get(role, 0.0)
    variances[POSITION], variances[CONSTANT] = position_std**2 * (1 - 1 / crowd_size(model, role)), 1.0
    return np.diag(variances)


class Deviation:
    """The figures of a quarter as rows on (state, action), where one agent of `role` chooses the action."""

    def __init__(self, model: Model, rules: Mapping[str, LinearRule], role: str) -> None:
        self.model, self.role, self.noise, self.count = model, role, rules[role].noise, crowd_size(model, role)
        self.basis = np.eye(SIZE + len(self.noise))
        self.action, self.position = self.basis[SIZE:], self.basis[POSITION]
        followed = {name: rule.coefficients @ self.basis[:SIZE] for name, rule in rules.items()}
        means = {name: rows * (1 - self.position) for name, rows in followed.items()}  # a crowd's positions sum to 0
        self.inflation_rule = means["firm"][0, :SIZE]
        means[role] = means[role] + (self.action - followed[role]) / self.count
        self.outcomes = outcomes(model, means["household"][0], means["firm"][0])
        self.transition = np.zeros((SIZE, len(self.basis)))
        self.transition[: len(STATES), : len(STATES)] = drift(model)
        self.transition[CONSTANT, CONSTANT] = 1.0
        for authority, places in AUTHORITIES.items():
            self.transition[list(places)] += means[authority]

    def household(self) -> tuple[Array, Array]:
        """The loss, and the next position. Summed over time, the budget turns the linear part into interest."""
        model, found, private_share = self.model, self.outcomes, 1 - self.model.purchases_share
        surplus = self.position - private_share * (self.action[0] - found.consumption)  # b − S
        real_rate = found.rate - self.inflation_rule @ self.transition
        output = found.gap + self.basis[TECHNOLOGY]
        income_less_toil = (square(output) - (1 + model.labor_curvature) * square(found.gap)) / 2
        costs = (square(self.action[0]) + model.holding_cost[0] * square(found.saving + surplus)) / 2
        return costs - (product(surplus, real_rate) + income_less_toil) / private_share, surplus / model.discount

    def firm(self) -> tuple[Array, Array]:
        """The loss, and the next position."""
        model, found, elasticity = self.model, self.outcomes, self.model.elasticity
        price = self.position + self.action[0] - found.inflation
        demand = self.basis[CONSTANT] + found.gap + self.basis[TECHNOLOGY]
        slope = elasticity - model.subsidy * (elasticity - 1)  # in q, at the steady state: it is −1 / (M − 1)
        curvature = elasticity**2 - model.subsidy * (elasticity - 1) ** 2
        curvature += elasticity * model.labor_curvature / (self.count - 1)  # uneven prices take hours, at a higher wage
        margin = product(price, slope * demand + elasticity * found.marginal_cost)
        return (curvature * square(price) + model.adjustment_cost[0] * square(self.action[0])) / 2 - margin, price

    def _luck_variance(self, agents: Sequence[int]) -> float:
        """Of luck less everybody's mean, with interest, as a mean over `agents`."""
        variances = (self.model.income_std / self.model.discount) ** 2
        return float(variances[list(agents)].mean() * (1 - 2 / self.count) + variances.mean() / self.count)

    def regulator(self, agents: Sequence[int]) -> Regulator:
        transition, variances = self.transition.copy(), np.zeros(SIZE)
        variances[: len(SHOCKS)] = self.model.innovation_std**2
        if self.role in AUTHORITIES:
            loss = authority_loss(self.model, self.role, self.outcomes)
        else:
            loss, transition[POSITION] = self.household() if self.role == "household" else self.firm()
            noise_of_others = transition[POSITION, SIZE] ** 2 * self.noise[0, 0] / max(self.count - 1, 1)
            variances[POSITION] = noise_of_others + (self._luck_variance(agents) if self.role == "household" else 0.0)
        opening = opening_moments(self.model, self.role)
        return Regulator(loss, transition, np.diag(variances), opening, self.model.discount)
