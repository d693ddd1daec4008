"""Brent's bounded method, for what a regret learner should have spent.

Up to rounding it takes the steps of SciPy's `fminbound`, which a kernel cannot call. A test holds it to that.
"""

import math
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.savings.dynamics import utility
from econ_env.utils.jit import kernel

GOLDEN_SECTION = (3 - math.sqrt(5)) / 2
ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, MAX_EVALUATIONS = 1e-5, math.sqrt(2.2e-16), 500  # SciPy's defaults


class Hindsight(NamedTuple):
    """Savings that reach just k of the rising `thresholds` have the discounted value `worth[k]`."""

    risk_aversion: float
    floor_consumption: float
    thresholds: Array
    worth: Array


class Point(NamedTuple):
    spent: float
    loss: float


@kernel
def tried(known: Hindsight, cash: float, spent: float) -> Point:
    later = known.worth[np.searchsorted(known.thresholds, cash - spent, side="right")]
    return Point(spent, -utility(spent, known.risk_aversion, known.floor_consumption) - later)


@kernel
def to_vertex(best: Point, second: Point, third: Point) -> float:
    """The step from `best` to the vertex of the parabola through the points. It is not finite if there is none."""
    near = (best.spent - second.spent) * (best.loss - third.loss)
    far = (best.spent - third.spent) * (best.loss - second.loss)
    return ((best.spent - second.spent) * near - (best.spent - third.spent) * far) / (2 * (far - near))


@kernel
def local_best(known: Hindsight, cash: float) -> float:
    """The spending, from 0 to `cash`, at which parabolic steps and golden sections come to rest."""
    low, high, step, earlier_step = 0.0, cash, 0.0, 0.0
    best = second = third = tried(known, cash, GOLDEN_SECTION * cash)
    for _ in range(MAX_EVALUATIONS - 1):
        middle, least_step = (low + high) / 2, RELATIVE_TOLERANCE * best.spent + ABSOLUTE_TOLERANCE / 3
        if abs(best.spent - middle) <= 2 * least_step - (high - low) / 2:
            break
        jump = to_vertex(best, second, third)
        if abs(earlier_step) > least_step and abs(jump) < abs(earlier_step) / 2 and low < best.spent + jump < high:
            earlier_step, step = step, jump
            if min(best.spent + jump - low, high - best.spent - jump) < 2 * least_step:
                step = least_step if middle >= best.spent else -least_step
        else:
            earlier_step = (low if best.spent >= middle else high) - best.spent
            step = GOLDEN_SECTION * earlier_step
        new = tried(known, cash, best.spent + (max(step, least_step) if step >= 0 else min(step, -least_step)))
        if new.loss <= best.loss:
            low, high = (best.spent, high) if new.spent >= best.spent else (low, best.spent)
            best, second, third = new, best, second
            continue
        low, high = (new.spent, high) if new.spent < best.spent else (low, new.spent)
        if new.loss <= second.loss or second.spent == best.spent:
            second, third = new, second
        elif new.loss <= third.loss or third.spent == best.spent or third.spent == second.spent:
            third = new
    return best.spent
