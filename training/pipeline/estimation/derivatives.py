"""The moments' first and second derivatives at an estimate, by central differences.

Steps are as long as the estimate's own uncertainty, whatever the bounds. Shorter ones would measure the roughness of
the simulation, and longer ones the model's shape far away.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from training.pipeline.estimation.loss import Loss

ManySimulations = Callable[[Array], Array]  # from points `[point, parameter]` to moments `[point, moment]`

REACH = 2.0  # errors: how far a step moves the moments
LONGEST_STEP = 0.25  # of the range between the bounds
STEP_TRIALS = 14
ROUGH = 0.25  # errors: what a quadratic may leave unexplained, in root mean square


class Derivatives(NamedTuple):
    moments: Array
    jacobian: Array  # [moment, parameter]
    hessians: Array  # [moment, parameter, parameter]
    is_flat: Array  # [parameter]: it takes part in a direction that hardly moves the moments, across the bounds
    is_stepped: Array  # [parameter]: a moment jumps, or is too rough to have a slope
    at_edge: bool  # some points nearby have no moments


def _step(simulate: ManySimulations, centre: Array, axis: Array, errors: Array) -> tuple[float, Array, bool]:
    """A step along `axis` that moves the moments by about `REACH`, their slope, and whether they jump instead."""
    step, too_short, too_long, here = 0.01, 0.0, np.inf, simulate(centre[None])[0]
    for _ in range(STEP_TRIALS):
        points = np.array([centre - step * axis, centre, centre + step * axis]).clip(0, 1)
        moments = simulate(points)
        usable = np.flatnonzero(np.isfinite(moments).all(axis=1))
        low, high = usable[0], usable[-1]
        slope = (moments[high] - moments[low]) / ((points[high] - points[low]) @ axis or np.inf)
        moved = np.linalg.norm((moments[usable] - here) / errors, axis=1).max() if slope.any() or high > low else np.inf
        if REACH / 2 <= moved <= 2 * REACH or (moved < REACH and step == LONGEST_STEP):
            return step, slope, False
        too_short, too_long = (step, too_long) if moved < REACH else (too_short, step)
        if too_short and too_long < np.inf:
            step = np.sqrt(too_short * too_long)
        else:
            step = min(step * np.clip(REACH / (moved or 1e-9), 1e-3, 30), LONGEST_STEP)
    return step, slope, True


def _flat(jacobian: Array, hessians: Array, loss: Loss, moments: Array) -> Array:
    """Where the model misses its targets, the moments' bend can pin down a direction in which they have no slope.

    That counts only as far as a move in the other directions could not undo it.
    """
    effects, strengths, directions = np.linalg.svd(jacobian / loss.errors[:, None], full_matrices=False)
    weak, strong = directions[strengths < REACH], effects[:, strengths >= REACH]
    bends = np.einsum("dp,mpq,dq->md", weak, hessians, weak) / loss.errors[:, None]
    bends -= strong @ (strong.T @ bends)
    rises = (loss.slopes(moments) * loss.errors) @ bends / (2 * loss.unit)
    return np.square(weak[rises < REACH**2]).sum(axis=0) > 0.05


def _design(size: int) -> Array:
    """Points `[point, axis]` in the unit ball: whole and half steps along each axis, and steps between each pair."""
    axes = np.eye(size)
    between = [(a + sign * b) / np.sqrt(2) for a, b in itertools.combinations(axes, 2) for sign in (1, -1)]
    half = np.vstack([axes, axes / 2, *between])
    return np.vstack([0 * axes[:1], half, -half])


def quadratic_terms(places: Array) -> Array:
    """`[point, term]`: 1, each coordinate, and their products in the order of `np.triu_indices`."""
    first, second = np.triu_indices(places.shape[1])
    return np.column_stack([np.ones(len(places)), places, places[:, first] * places[:, second]])


def derivatives(simulate: ManySimulations, centre: Array, loss: Loss) -> Derivatives:
    """First along each parameter; then along the axes of the confidence ellipse, which may be long and narrow."""
    size, moments, errors = len(centre), simulate(centre[None])[0], loss.errors
    _, slopes, jumps = map(np.array, zip(*(_step(simulate, centre, a, errors) for a in np.eye(size)), strict=True))
    _, strengths, directions = np.linalg.svd(slopes.T / errors[:, None], full_matrices=False)
    axes = directions * (REACH / np.maximum(strengths, REACH / LONGEST_STEP))[:, None]

    offsets = _design(size) @ axes
    margin = np.abs(offsets).max(axis=0)
    points = centre.clip(margin, 1 - margin) + offsets  # near a bound, all are moved inside it
    found = simulate(points.clip(0, 1))
    usable = np.isfinite(found).all(axis=1)
    to_axes, (first, second) = np.linalg.inv(axes), np.triu_indices(size)
    places = (points[usable] - centre) @ to_axes
    terms = quadratic_terms(places)
    coefficients, _, rank, _ = np.linalg.lstsq(terms, found[usable] - moments)
    jacobian, hessians = slopes.T, np.zeros((len(moments), size, size))
    if rank == terms.shape[1]:
        hessians[:, first, second] = coefficients[1 + size :].T
        hessians = to_axes @ (hessians + hessians.swapaxes(1, 2)) @ to_axes.T
        jacobian = (to_axes @ coefficients[1 : 1 + size]).T
    unexplained = (found[usable] - moments - terms @ coefficients) / errors
    is_flat = _flat(slopes.T, hessians, loss, moments) | _flat(jacobian, hessians, loss, moments)
    is_rough = usable.all() and not is_flat.any() and np.sqrt(np.square(unexplained).mean(axis=0)).max() > ROUGH
    return Derivatives(moments, jacobian, hessians, is_flat & ~jumps, jumps | is_rough, not usable.all())
