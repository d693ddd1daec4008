"""One consumer's endless problem on grids, and the exact value of any stationary policy in it.

Cash and savings each have a grid. An amount between two points is a lottery over them with the same mean,
which is linear interpolation of the value function. A policy is its consumption at each cash point, as
`[cash point]`, or as equally likely draws `[cash point, draw]`.
"""

import math
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.savings.dynamics import utility
from econ_env.savings.income import Income
from econ_env.utils.jit import kernel

TOP = 200.0  # of both grids, in mean incomes; anything above counts as this much
SAVINGS_POINTS = 400
CASH_POINTS_PER_SAVINGS_POINT = 4


class Problem(NamedTuple):
    cash: Array
    savings: Array
    arrivals: Array  # [cash point, savings point]: the chance of that cash next period, after saving that much
    risk_aversion: float
    discount: float
    floor_consumption: float


def grid(points: int) -> Array:
    """From 0 to `TOP`, densest where the value function bends most."""
    return 0.5 * np.expm1(np.linspace(0, math.log1p(2 * TOP), points))


def cash_chances(cash: Array, wealth: Array, income: Income) -> Array:
    """The chances `[cash point, wealth]` of wealth plus income, integrated exactly over income."""
    at_most = np.diff(income.shortfall(cash[:, None] - wealth), axis=0) / np.diff(cash)[:, None]
    chances = np.diff(at_most, axis=0, prepend=0, append=1)
    chances[chances < 1e-11] = 0  # rounding errors, of either sign
    return chances / chances.sum(axis=0)


class Chain(NamedTuple):
    """What a policy makes of the problem."""

    utilities: Array  # [cash point], expected
    choices: Array  # [cash point, savings point]: chances
    transitions: Array  # [savings point, next period's savings point]: chances


@kernel
def _follow(problem: Problem, consumption: Array) -> tuple[Array, Array, Array]:
    cash, savings, arrivals, draws = problem.cash, problem.savings, problem.arrivals, consumption.shape[1]
    utilities, choices = np.zeros(len(cash)), np.zeros((len(cash), len(savings)))
    inflows = np.zeros((len(savings), len(savings)))
    for point in range(len(cash)):
        lowest, highest = len(savings), 0
        for draw in range(draws):
            spent = consumption[point, draw]
            utilities[point] += utility(spent, problem.risk_aversion, problem.floor_consumption) / draws
            saved = cash[point] - spent
            below = min(max(np.searchsorted(savings, saved) - 1, 0), len(savings) - 2)
            upper_chance = (saved - savings[below]) / (savings[below + 1] - savings[below])
            choices[point, below] += (1 - upper_chance) / draws
            choices[point, below + 1] += upper_chance / draws
            lowest, highest = min(lowest, below), max(highest, below + 1)
        for chosen in range(lowest, highest + 1):
            chance = choices[point, chosen]
            for before in range(len(savings)):
                inflows[chosen, before] += chance * arrivals[point, before]
    return utilities, choices, inflows


def follow(problem: Problem, consumption: Array) -> Chain:
    draws = np.clip(consumption.reshape(len(problem.cash), -1), 0, problem.cash[:, None])
    utilities, choices, inflows = _follow(problem, np.ascontiguousarray(draws))
    return Chain(utilities, choices, inflows.T)


def backup(problem: Problem, chain: Chain, saving_values: Array) -> Array:
    """The policy's Bellman operator: u(c) + β W(m − c), where W(a) = E v(R a + y) is `saving_values`."""
    return chain.utilities + problem.discount * (chain.choices @ saving_values)


def discounted_sum(problem: Problem, chain: Chain) -> Array:
    """Of the chain's utilities, from each cash point, by one linear solve."""
    system = np.eye(len(problem.savings)) - problem.discount * chain.transitions
    return backup(problem, chain, np.linalg.solve(system, chain.utilities @ problem.arrivals))


def evaluate(problem: Problem, consumption: Array) -> Array:
    """The policy's value at each cash point."""
    return discounted_sum(problem, follow(problem, consumption))


def time_at_top(problem: Problem, consumption: Array) -> Array:
    """From each cash point, the discounted share of all periods in which the grid cuts the policy's cash off."""
    at_top = (problem.cash == problem.cash[-1]) * (1 - problem.discount)
    return discounted_sum(problem, follow(problem, consumption)._replace(utilities=at_top))


def stationary_distribution(problem: Problem, consumption: Array) -> Array:
    """The long-run chance of each cash point under the policy."""
    transitions = follow(problem, consumption).transitions
    # π (I − P) = 0 and π 1 = 1 together are π (I − P + 1 1') = 1'.
    of_savings = np.linalg.solve(np.eye(len(transitions)) - transitions.T + 1, np.ones(len(transitions)))
    return problem.arrivals @ np.maximum(of_savings, 0)
