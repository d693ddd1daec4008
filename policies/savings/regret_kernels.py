"""One revision of a regret learner's rule, in the four steps of Palmer (2015), sections 2.4.2 to 2.4.5.

A rule is (κ, m̄, E[y]), for c = E[y] + κ (m − m̄). `cash` and `income` are one learning episode's.
"""

import math
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.savings.dynamics import utility
from econ_env.utils.jit import kernel
from policies.savings.brent import Hindsight, local_best

SAVING_CHOICES = 400  # evenly spaced, from nothing to the most cash held


class Consumer(NamedTuple):
    """What a learner knows without experience."""

    risk_aversion: float
    discount: float
    gross_return: float
    floor_consumption: float


@kernel
def partition(ranked_cash: Array, bins: int) -> tuple[Array, Array]:
    """The lower edges and the means of equally likely bins of cash.

    Edges are median-unbiased quantiles (Hyndman and Fan 1996, type 8). A bin that ties leave empty joins the
    one below it.
    """
    count = len(ranked_cash)
    edges, means = np.empty(bins), np.empty(bins)
    found, first, edge = 0, 0, ranked_cash[0]
    for upper in range(1, bins + 1):
        next_edge = np.inf
        if upper < bins:
            place = min(max((count + 1 / 3) * upper / bins - 2 / 3, 0.0), count - 1.0)
            below = min(int(place), count - 2)
            next_edge = ranked_cash[below] + (place - below) * (ranked_cash[below + 1] - ranked_cash[below])
        end = int(np.searchsorted(ranked_cash, next_edge))
        if end > first:
            edges[found], means[found] = edge, ranked_cash[first:end].mean()
            found, first = found + 1, end
        edge = next_edge
    return edges[:found], means[:found]


@kernel
def replay(consumer: Consumer, rule: Array, starts: Array, income: Array) -> Array:
    """The discounted utility that the rule would have earned from each of `starts`, on the incomes that came."""
    propensity, target, mean_income = rule
    cash, values, weight = starts.copy(), np.zeros(len(starts)), 1.0
    for period in range(len(income)):
        next_income = income[min(period + 1, len(income) - 1)]
        for start in range(len(starts)):
            spent = min(max(mean_income + propensity * (cash[start] - target), 0.0), cash[start])
            values[start] += weight * utility(spent, consumer.risk_aversion, consumer.floor_consumption)
            cash[start] = consumer.gross_return * (cash[start] - spent) + next_income
        weight *= consumer.discount
    return values


@kernel
def saving_values(consumer: Consumer, edges: Array, values: Array, income: Array, step: float) -> Array:
    """The expected value of next period's bin after saving 0, `step`, 2 `step`, ..., less that of the lowest bin.

    Each past income is equally likely, and the two outer bins are open-ended.
    """
    rises, per_cash = np.zeros(SAVING_CHOICES + 1), 1 / (consumer.gross_return * step)
    for upper in range(1, len(edges)):
        rise = (values[upper] - values[upper - 1]) / len(income)
        for period in range(len(income)):
            enough = min(max((edges[upper] - income[period]) * per_cash, 0.0), SAVING_CHOICES)
            rises[math.ceil(enough)] += rise
    return rises[:-1].cumsum()


@kernel
def regret_choices(consumer: Consumer, ranked_cash: Array, worth: Array, step: float) -> Array:
    """What it would have been best to spend at each amount of cash, if saving has that `worth`."""
    choices, best_saving = np.empty(len(ranked_cash)), 0
    for index, cash in enumerate(ranked_cash):
        best = -np.inf
        # Utility is concave, so more cash never makes it best to save less.
        for saving in range(best_saving, min(int(cash / step) + 1, len(worth))):
            now = utility(cash - saving * step, consumer.risk_aversion, consumer.floor_consumption)
            value = now + consumer.discount * worth[saving]
            if value > best:
                best, best_saving = value, saving
        choices[index] = cash - best_saving * step
    return choices


@kernel
def hindsight(consumer: Consumer, edges: Array, values: Array, income: Array) -> Hindsight:
    """The step function of `saving_values` in full: each past income gives one step into each higher bin."""
    enough = ((edges[1:].reshape(-1, 1) - income) / consumer.gross_return).ravel()
    order = np.argsort(enough)
    worth = np.zeros(len(order) + 1)
    worth[1:] = (consumer.discount * np.diff(values) / len(income))[order // len(income)].cumsum()
    return Hindsight(consumer.risk_aversion, consumer.floor_consumption, enough[order], worth)


@kernel
def local_choices(ranked_cash: Array, known: Hindsight) -> Array:
    return np.array([local_best(known, cash) for cash in ranked_cash])


@kernel
def refit(rule: Array, cash: Array, choices: Array, mean_income: float) -> None:
    """Make `rule` the least-squares line through the choices, unless its slope or its target would be negative."""
    spread = cash - cash.mean()
    propensity = (spread * choices).sum() / (spread * spread).sum()
    target = cash.mean() + (mean_income - choices.mean()) / propensity
    if cash[-1] - cash[0] > 1e-4 and propensity > 0 and target >= 0:  # and all cash alike gives no line
        rule[0], rule[1], rule[2] = propensity, target, mean_income


@kernel
def revise(consumer: Consumer, rules: Array, ranked_cash: Array, income: Array, bins: int, brent: bool = False) -> None:
    """Revise one consumer's rule in each world. The arrays are `[world, ...]`."""
    for world in range(len(rules)):
        rule, cash, earned = rules[world], ranked_cash[world], income[world]
        edges, means = partition(cash, bins)
        values = replay(consumer, rule, means, earned)
        if brent:
            choices = local_choices(cash, hindsight(consumer, edges, values, earned))
        else:
            step = cash[-1] / SAVING_CHOICES
            choices = regret_choices(consumer, cash, saving_values(consumer, edges, values, earned, step), step)
        refit(rule, cash, choices, earned.mean())
