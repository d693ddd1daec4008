"""Policy iteration (Howard 1960) and its optimistic form, as in Palmer (2015), section 2.3.

Both alternate between valuing a policy and taking the policy that is greedy for that value. The first
values it exactly. The second only applies the policy's Bellman operator a few times.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.savings.dynamics import utility
from econ_env.savings.problem import Problem, backup, evaluate, follow
from econ_env.utils.jit import kernel

TOLERANCE = 1e-10  # on the change of the value, relative to its size
MAX_ITERATIONS = 5000


class Solution(NamedTuple):
    consumption: Array  # [cash point]
    values: Array  # [cash point]
    iterations: int
    converged: bool


@kernel
def greedy(problem: Problem, saving_values: Array) -> Array:
    """The consumption that maximises u(c) + β W(m − c), for a W that is linear between savings points.

    Along each stretch of W the best choice has u'(c) = β × its slope, or is at an end. W need not be concave.
    """
    cash, savings, aversion, floor = problem.cash, problem.savings, problem.risk_aversion, problem.floor_consumption
    best, consumption = np.full(len(cash), -np.inf), cash.copy()
    for stretch in range(len(savings) - 1):
        low, high = savings[stretch], savings[stretch + 1]
        slope = (saving_values[stretch + 1] - saving_values[stretch]) / (high - low)
        wanted = (problem.discount * slope) ** (-1 / aversion) if slope > 0 else np.inf
        wanted = wanted if wanted >= floor else 0.0  # marginal utility rises no further below the floor
        for point in range(np.searchsorted(cash, low), len(cash)):
            spent = min(max(wanted, cash[point] - high), cash[point] - low)
            later = saving_values[stretch] + slope * (cash[point] - spent - low)
            value = utility(spent, aversion, floor) + problem.discount * later
            if value > best[point]:
                best[point], consumption[point] = value, spent
    return consumption


def _iterate(problem: Problem, revalue: Callable[[Array, Array], Array]) -> Solution:
    """From the value of spending everything, which every improvement then raises."""
    values = evaluate(problem, problem.cash)
    for iteration in range(1, MAX_ITERATIONS + 1):
        consumption = greedy(problem, values @ problem.arrivals)
        before, values = values, revalue(consumption, values)
        if np.allclose(values, before, rtol=TOLERANCE, atol=TOLERANCE):
            return Solution(consumption, values, iteration, True)
    return Solution(consumption, values, MAX_ITERATIONS, False)


def policy_iteration(problem: Problem) -> Solution:
    return _iterate(problem, lambda consumption, values: evaluate(problem, consumption))


def optimistic_policy_iteration(problem: Problem, sweeps: int = 20) -> Solution:
    """`sweeps` Bellman steps for each policy. With 1 it is value iteration."""

    def revalue(consumption: Array, values: Array) -> Array:
        chain = follow(problem, consumption)
        for _ in range(max(sweeps, 1)):
            values = backup(problem, chain, values @ problem.arrivals)
        return values

    return _iterate(problem, revalue)
