"""Finds a mixture for each role against which no single agent gains, from simulated deviation payoffs.

It is Newton's method for equilibria (Josephy 1979). Each round takes the strategies in use and each role's best
deviation, measures how their payoffs change with the mixtures, and solves that linear game exactly. It then moves
towards the solution for as long as the move still pays. It stops when no gain stands out from its sampling error.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from psro.games.symmetric_game import SymmetricGame
from psro.solvers.normal_form import TOLERANCE, Solution, gains

ROUNDS = 12
HALVINGS = 10
MAX_ACTIVE = 12  # strategies in one linear game, beyond one for each role
REMEMBERED = 6  # the same, when strategies that are no longer in use are kept in
NOISE = 0.5  # standard errors: a smaller gain counts as none
SMALLEST_WEIGHT = 1e-6

Mixtures = list[Array]
Subsets = list[list[int]]


class Point(NamedTuple):
    solution: Solution
    values: list[Array]
    excess: float  # the largest gain, as a multiple of what counts as none


def _assess(game: SymmetricGame, mixtures: Mixtures) -> Point:
    samples = game.deviation_payoffs(mixtures)
    values = [sample.mean(axis=0) for sample in samples]
    regret, allowed = gains(values, mixtures), []
    for sample, mixture, means in zip(samples, mixtures, values, strict=True):
        error = (sample[:, means.argmax()] - sample @ mixture).std() / math.sqrt(len(sample))
        allowed.append(NOISE * error + TOLERANCE * np.ptp(means) + 1e-12 * np.abs(means).max() + 1e-300)
    excess = float((regret / allowed).max())
    utility = np.array([means @ mixture for means, mixture in zip(values, mixtures, strict=True)])
    return Point(Solution(mixtures, regret, utility, excess <= 1), values, excess)


def _values(game: SymmetricGame, mixtures: Mixtures, active: Subsets) -> Array:
    """The mean payoffs of the active strategies, all roles' end to end."""
    return np.concatenate([sample.mean(axis=0) for sample in game.deviation_payoffs(mixtures, active)])


def _slopes(game: SymmetricGame, mixtures: Mixtures, active: Subsets, reach: float) -> Array:
    """A matrix S such that the payoffs at other weights y are about those here plus S y."""
    here, columns = _values(game, mixtures, active), []
    for role, subset in enumerate(active):
        step = reach if len(game.players[role].agents) > 1 else 1.0  # payoffs are linear in one agent's mixture
        for strategy in subset:
            moved = (1 - step) * mixtures[role] + step * np.eye(len(mixtures[role]))[strategy]
            there = _values(game, [*mixtures[:role], moved, *mixtures[role + 1 :]], active)
            columns.append((there - here) / step)
    return np.column_stack(columns)


def _linear_equilibrium(values: Array, slopes: Array, weights: Array, roles: Array) -> Array | None:
    """The equilibrium nearest to `weights` of the game whose payoffs are `values + slopes @ (y − weights)`."""
    base, membership = values - slopes @ weights, np.eye(roles.max() + 1)[roles]
    slack = 1e-9 * (np.abs(values).max() + np.abs(slopes).max())
    choices = []
    for members in map(np.flatnonzero, membership.T):
        choices.append(
            [subset for size in range(1, len(members) + 1) for subset in itertools.combinations(members, size)]
        )
    found = []
    for supports in itertools.product(*choices):
        used, count = np.concatenate(supports), len(supports)
        system = np.block(
            [[slopes[np.ix_(used, used)], -membership[used]], [membership[used].T, np.zeros((count, count))]]
        )
        try:
            solved = np.linalg.solve(system, np.concatenate([-base[used], np.ones(count)]))
        except np.linalg.LinAlgError:
            continue
        candidate = np.zeros(len(weights))
        candidate[used] = solved[:-count]
        if candidate.min() >= 0 and (base + slopes @ candidate <= membership @ solved[-count:] + slack).all():
            found.append(candidate)
    return min(found, key=lambda candidate: np.abs(candidate - weights).sum(), default=None)


def _with_weights(mixtures: Mixtures, active: Subsets, weights: Array) -> Mixtures:
    result = [np.zeros(len(mixture)) for mixture in mixtures]
    for mixture, subset, part in zip(
        result, active, np.split(weights, np.cumsum(list(map(len, active)))[:-1]), strict=True
    ):
        mixture[subset] = np.where(part > SMALLEST_WEIGHT, part, 0.0)
        mixture /= mixture.sum()
    return result


def _active(points: Sequence[Point]) -> Subsets:
    """The strategies in use and the best deviations, at as many of the latest points as fit. That breaks cycles."""
    active: Subsets = [[] for _ in points[0].values]
    for point in reversed(points):
        pairs = zip(active, point.solution.strategies, point.values, strict=True)
        wider = [
            sorted({*subset, *np.flatnonzero(mixture).tolist(), int(values.argmax())})
            for subset, mixture, values in pairs
        ]
        if point is not points[-1] and sum(map(len, wider)) - len(wider) > REMEMBERED:
            break
        active = wider
    return active


def _step(game: SymmetricGame, point: Point, active: Subsets, reach: float) -> Mixtures:
    mixtures = point.solution.strategies
    roles = np.repeat(np.arange(len(active)), list(map(len, active)))
    weights = np.concatenate([mixture[subset] for mixture, subset in zip(mixtures, active, strict=True)])
    values, target = _values(game, mixtures, active), None
    if len(weights) - len(active) <= MAX_ACTIVE:
        target = _linear_equilibrium(values, _slopes(game, mixtures, active, reach), weights, roles)
    if target is None:  # towards everyone's best deviation
        target = (
            np.concatenate(
                [np.equal(subset, means.argmax()) for subset, means in zip(active, point.values, strict=True)]
            )
            * 1.0
        )
    direction = target - weights
    crowded = np.array([len(player.agents) > 1 for player in game.players])[roles]

    def pull(share: float) -> float:
        """What the crowds' agents gain by moving on, once they have all gone this share of the way."""
        there = _values(game, _with_weights(mixtures, active, weights + share * direction), active)
        return float((direction * crowded) @ (there - values.mean()))

    low, high = 0.0, 1.0
    start = pull(0.0)
    if start > 0 and pull(1.0) < -0.2 * start:
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            if abs(remaining := pull(middle)) < 0.2 * start:
                low = high = middle
                break
            low, high = (middle, high) if remaining > 0 else (low, middle)
        high = (low + high) / 2
    return _with_weights(mixtures, active, weights + high * direction)


def search(game: SymmetricGame, starts: Sequence[Mixtures]) -> Solution:
    """The first of `starts` that is an equilibrium, or else the nearest to one that a search from the best finds."""
    points: list[Point] = []
    for start in starts:
        points.append(_assess(game, start))
        if points[-1].solution.converged:
            return points[-1].solution
    point, reach = min(points, key=lambda point: point.excess), 0.5
    points = [point]
    for _ in range(ROUNDS):
        mixtures = _step(game, point, _active(points), reach)
        moved = max(np.abs(new - old).max() for new, old in zip(mixtures, point.solution.strategies, strict=True))
        point, reach = _assess(game, mixtures), float(np.clip(moved, 0.02, 0.5))
        points.append(point)
        if point.solution.converged or not moved:
            break
    return min(points, key=lambda point: point.excess).solution
