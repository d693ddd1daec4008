"""`monetary-v0` to first order. A figure is a row of coefficients, on the six states and on whatever follows them."""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.monetary.state import COST, DEBT, DEFICIT, LOSS_SCALE, PURCHASES, STANCE, STATES, TECHNOLOGY, Model

AUTHORITIES = {"central_bank": (STANCE,), "government": (PURCHASES, DEFICIT)}  # and the states that each adds to


class Outcomes(NamedTuple):
    """Deviations from the steady state, in logarithms but for `saving`."""

    consumption: Array
    inflation: Array
    gap: Array
    rate: Array
    saving: Array  # S: the debt that the quarter ends with, before interest
    marginal_cost: Array  # with the cost shock


def outcomes(model: Model, consumption: Array, inflation: Array) -> Outcomes:
    state, share = np.eye(len(consumption)), model.purchases_share
    gap = (1 - share) * consumption + share * state[PURCHASES] - state[TECHNOLOGY]
    push = model.adjustment_cost[0] / model.elasticity * state[COST]
    return Outcomes(
        consumption=consumption,
        inflation=inflation,
        gap=gap,
        rate=model.inflation_response * inflation + model.gap_response * gap + state[STANCE],
        saving=(1 - model.repayment) * state[DEBT] + state[DEFICIT],
        marginal_cost=model.labor_curvature * gap + consumption - state[TECHNOLOGY] + push,
    )


def drift(model: Model) -> Array:
    """Next quarter's expected states, a row each, if the authorities add nothing."""
    matrix = np.diag(np.append(model.persistence, 0.0))
    matrix[DEBT] = outcomes(model, np.zeros(len(STATES)), np.zeros(len(STATES))).saving / model.discount
    return matrix


def product(first: Array, second: Array) -> Array:
    """The symmetric matrix of the product of two figures."""
    return (np.outer(first, second) + np.outer(second, first)) / 2


def square(figure: Array) -> Array:
    return np.outer(figure, figure)


def authority_loss(model: Model, role: str, found: Outcomes) -> Array:
    """The matrix of a quarter's loss: the part of the reward that policy can change, to second order and negated."""
    if role == "central_bank":
        return LOSS_SCALE * (square(found.inflation) + model.gap_weight * square(found.gap))
    share, purchases = model.purchases_share, np.eye(len(found.gap))[PURCHASES]
    composition = share * square(found.consumption - purchases)
    work = (1 + model.labor_curvature) / (1 - share) * square(found.gap)
    return (composition + work + model.holding_cost[0] * square(found.saving)) / 2


def unequal_costs(model: Model) -> str | None:
    """Why the aggregates do not follow from the six states alone, or None if they do."""
    for key, values in (
        ("households.holding_cost", model.holding_cost),
        ("firms.adjustment_cost", model.adjustment_cost),
    ):
        if np.ptp(values):
            return f"{key} differs by agent, and the exact answer needs one value for all"
    return None
