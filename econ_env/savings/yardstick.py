"""The best policy of one kind of consumer, and any other policy's distance from it.

By default it has 400 amounts of savings and 1,600 of cash, from 0 to 200, and integrates income exactly. With 1,000
points, the sacrifice values of the published rules move by 0.0003 at most.
"""

import functools
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.errors import SimulationError
from econ_env.savings.income import income_of
from econ_env.savings.params import SavingsParams
from econ_env.savings.policy_iteration import policy_iteration
from econ_env.savings.problem import (
    CASH_POINTS_PER_SAVINGS_POINT,
    Problem,
    cash_chances,
    evaluate,
    grid,
    stationary_distribution,
    time_at_top,
)


class Shortfalls(NamedTuple):
    """How far a policy falls short of the best, in arrays `[consumer]`."""

    sacrifices: Array
    losses: Array  # of discounted utility, from the start
    times_at_top: Array  # the discounted share of time at the top of the grid, beyond which nothing is valued


class Yardstick:
    """The endless problem, solved. `consumption`, `values` and `distribution` are the optimum's, on `cash`."""

    def __init__(self, params: SavingsParams, points: int) -> None:
        self.income = income_of(params)
        self.cash, savings = grid(points * CASH_POINTS_PER_SAVINGS_POINT), grid(points)
        self.problem = Problem(
            self.cash,
            savings,
            cash_chances(self.cash, params.return_on_savings * savings, self.income),
            params.consumers.each("risk_aversion")[0],
            params.consumers.each("discount")[0],
            params.floor_consumption,
        )
        self.consumption, self.values, _, converged = policy_iteration(self.problem)
        if not converged:
            raise SimulationError("Policy iteration did not converge in savings-v0. Choose milder parameters.")
        self.distribution = stationary_distribution(self.problem, self.consumption)

    def value(self, consumption: Array) -> Array:
        """The value on `cash` of a policy: its consumption `[cash point]`, or draws of it `[cash point, draw]`."""
        return evaluate(self.problem, consumption)

    def sacrifice(self, values: Array) -> float:
        """E[m − v*⁻¹(v(m))] over the optimum's stationary distribution: the cash worth paying to avoid `values`.

        Where they are worse than having no cash at all, v* goes on below 0 in a straight line.
        """
        slope = (self.values[1] - self.values[0]) / self.cash[1]
        as_good = np.interp(values, self.values, self.cash) + np.minimum(values - self.values[0], 0) / slope
        return float(self.distribution @ (self.cash - as_good))

    def linear_sacrifice(self, propensity: float, target: float, mean_income: float = 1.0) -> float:
        """The sacrifice value of c = E[y] + κ (m − m̄), held between 0 and m."""
        return self.sacrifice(self.value(mean_income + propensity * (self.cash - target)))

    def utility_loss(self, values: Array, starting_savings: Array) -> Array:
        """The expected discounted utility by which `values` fall short, for each amount of starting savings."""
        return self.at_start(self.values - values, starting_savings)

    def shortfalls(self, consumption: Array, starting_savings: Array) -> Shortfalls:
        """Of a policy, for consumers who start with so much."""
        values = self.value(consumption)
        return Shortfalls(
            sacrifices=np.full(len(starting_savings), self.sacrifice(values)),
            losses=self.utility_loss(values, starting_savings),
            times_at_top=self.at_start(time_at_top(self.problem, consumption), starting_savings),
        )

    def at_start(self, by_cash: Array, starting_savings: Array) -> Array:
        """The mean of a figure on `cash` over the first period's income, for each amount of starting savings."""
        amounts, index = np.unique(starting_savings, return_inverse=True)
        pieces = np.array_split(amounts, len(amounts) // 1000 + 1)  # to bound the memory
        return np.concatenate([by_cash @ cash_chances(self.cash, piece, self.income) for piece in pieces])[index]


solved = functools.lru_cache(maxsize=8)(Yardstick)
