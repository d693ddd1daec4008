"""The payoff along each parameter through the optimum, and how far it stays about as good."""

import itertools
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from training.pipeline.adaptation.trials import Trials
from training.pipeline.optimization.search import Optimum, payoffs_of

LEAST_STEP = 0.01  # of the way between the bounds
MOST_GROWTH = 4.0  # of a step, from one round to the next
ROUNDS, MOST_ROUNDS = 2, 5  # a side goes on past the first number only while it has stayed about as good


class Slice(NamedTuple):
    places: Array  # along one parameter, in rising order
    payoffs: Array  # minus infinity where a trial did not count
    low: float  # the ends of the stretch that is about as good
    high: float


def _next_step(step: float, drop: float, margin: float) -> float:
    """Aims at a drop of three margins, as if the payoff were a parabola. If it was near that, it looks further."""
    growth = np.sqrt(3 * margin / drop) if drop > 0 else MOST_GROWTH
    return step * float(2.0 if 0.7 < growth < 1.4 else np.clip(growth, 1 / MOST_GROWTH, MOST_GROWTH))


def _extent(drops: dict[float, float], margin: float) -> float:
    """How far one side stays within `margin`, given its drops by distance. A parabola's root is a straight line."""
    near, near_root = 0.0, 0.0
    for distance, drop in sorted(drops.items()):
        if drop > margin:
            return float(near + (distance - near) * (np.sqrt(margin) - near_root) / (np.sqrt(drop) - near_root))
        near, near_root = distance, np.sqrt(max(drop, 0.0))
    return near


def slices(trials: Trials, optimum: Optimum, margin: float) -> list[Slice]:
    """By new trials on both sides of the optimum, with the other parameters kept there."""
    centre, axes = optimum.trial.point, np.eye(len(optimum.reach))
    sides = list(itertools.product(range(len(centre)), (-1, 1)))
    room = {(axis, sign): centre[axis] if sign < 0 else 1 - centre[axis] for axis, sign in sides}
    drops: dict[tuple[int, int], dict[float, float]] = {side: {} for side in sides}
    steps = {side: max(optimum.reach[side[0]], LEAST_STEP) for side in sides}
    for number in range(MOST_ROUNDS):
        steps = {side: float(min(step, room[side])) for side, step in steps.items()}
        steps = {side: step for side, step in steps.items() if step and step not in drops[side]}
        if number >= ROUNDS:
            steps = {side: step for side, step in steps.items() if max(drops[side].values()) <= margin}
        found = trials.run([(centre + sign * step * axes[axis]).clip(0, 1) for (axis, sign), step in steps.items()])
        for (side, step), drop in zip(list(steps.items()), optimum.payoff - payoffs_of(found), strict=True):
            drops[side][step], steps[side] = drop, _next_step(step, drop, margin)

    def along(axis: int) -> Slice:
        by_offset = {0.0: 0.0} | {sign * step: drop for sign in (-1, 1) for step, drop in drops[axis, sign].items()}
        offsets, own = np.transpose(sorted(by_offset.items()))
        low, high = (centre[axis] + sign * _extent(drops[axis, sign], margin) for sign in (-1, 1))
        return Slice(centre[axis] + offsets, optimum.payoff - own, low, high)

    return [along(axis) for axis in range(len(centre))]
