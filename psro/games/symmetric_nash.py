"""Finds a mixture for each role against which no single agent gains, from simulated deviation payoffs.

It is Newton's method for equilibria (Josephy 1979). Each round takes the strategies that have been in use or have
gained, measures how their payoffs change with the mixtures, and solves that linear game exactly. It then moves towards
the solution for as long as the move still pays. It stops when no gain stands out from its own sampling error.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.utils.blas import one_blas_thread
from psro.games.empirical_game import check_full_table
from psro.games.symmetric_game import SymmetricGame
from psro.solvers.linear_game import LinearGame
from psro.solvers.normal_form import TOLERANCE, Solution, gains

ROUNDS = 12
HALVINGS = 10
SPENT_PULL = 0.2  # of the pull at the start of a step: where less is left, either way, the step ends
NOISE = 0.5  # standard errors: the search goes on while a gain is larger
SMALLEST_WEIGHT = 1e-6
FULL_SLOPES = 12  # strategies. Among more, slopes are measured on fewer episodes, since they only steer.
FEWEST_SLOPE_EPISODES = 10
SMALL_MOVE = 0.01  # a move of weights under which another solver's answer stands
NO_CORRELATION = (
    'Correlated play needs a payoff table, which symmetric players lack. Set players = "agents" or "roles".'
)

Mixtures = list[Array]
Subsets = list[list[int]]


class Point(NamedTuple):
    solution: Solution
    excesses: list[Array]  # each strategy's gain, as a multiple of what counts as none

    @property
    def excess(self) -> float:
        return max(float(excesses.max()) for excesses in self.excesses)


def _assess(game: SymmetricGame, mixtures: Mixtures) -> Point:
    """It has converged if no gain is significant, allowing for how many are tested."""
    samples = game.deviation_payoffs(mixtures)
    excesses = []
    converged = True
    values = [sample.mean(axis=0) for sample in samples]
    significant = special.ndtri(1 - 0.05 / sum(game.shape))
    for sample, mixture, means, spread in zip(samples, mixtures, values, game.spreads, strict=True):
        errors = (sample - (sample @ mixture)[:, None]).std(axis=0) / math.sqrt(len(sample))
        rounding = TOLERANCE * spread + 1e-12 * np.abs(means).max() + 1e-300
        excesses.append((means - means @ mixture) / (NOISE * errors + rounding))
        converged &= bool((means - means @ mixture <= significant * errors + rounding).all())
    utility = np.array([means @ mixture for means, mixture in zip(values, mixtures, strict=True)])
    return Point(Solution(mixtures, gains(values, mixtures), utility, converged), excesses)


def _values(game: SymmetricGame, mixtures: Mixtures, active: Subsets) -> Array:
    """The mean payoffs of the active strategies, all roles' end to end."""
    return np.concatenate([sample.mean(axis=0) for sample in game.deviation_payoffs(mixtures, active)])


def _linearised(game: SymmetricGame, mixtures: Mixtures, active: Subsets, reach: float) -> LinearGame:
    weights = np.concatenate([mixture[subset] for mixture, subset in zip(mixtures, active, strict=True)])
    episodes = min(max(game.episodes * FULL_SLOPES // len(weights), FEWEST_SLOPE_EPISODES), game.episodes)
    slopes = game.slopes(mixtures, active, reach, episodes)
    return LinearGame(list(map(len, active)), weights, _values(game, mixtures, active), slopes)


def _with_weights(mixtures: Mixtures, active: Subsets, parts: Sequence[Array]) -> Mixtures:
    result = [np.zeros(len(mixture)) for mixture in mixtures]
    for mixture, subset, part in zip(result, active, parts, strict=True):
        mixture[subset] = np.where(part > SMALLEST_WEIGHT, part, 0.0)
        mixture /= mixture.sum()
    return result


def _distance(first: Mixtures, second: Mixtures) -> float:
    """The most weight that any role moves."""
    return max(float(np.abs(a - b).sum()) / 2 for a, b in zip(first, second, strict=True))


def _step(game: SymmetricGame, mixtures: Mixtures, active: Subsets, reach: float) -> Mixtures:
    linear = _linearised(game, mixtures, active, reach)
    direction = linear.nash() - linear.weights
    crowded = np.array([len(player.agents) > 1 for player in game.players])[linear.owner]

    def moved(share: float) -> Mixtures:
        return _with_weights(mixtures, active, linear.split(linear.weights + share * direction))

    def pull(share: float) -> float:
        """What the crowds' agents gain by moving on, once they have all gone this share of the way."""
        there = _values(game, moved(share) if share else mixtures, active)
        return float(np.where(crowded, direction, 0.0) @ (there - there[linear.starts][linear.owner]))

    start = pull(0.0)
    if start <= 0 or pull(1.0) >= -SPENT_PULL * start:
        return moved(1.0)
    low, high = 0.0, 1.0  # the whole step overshoots, so bisect
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        remaining = pull(middle)
        if abs(remaining) < SPENT_PULL * start:
            return moved(middle)
        if remaining > 0:
            low = middle
        else:
            high = middle
    return moved((low + high) / 2)


@one_blas_thread()
def search(game: SymmetricGame, starts: Sequence[Mixtures]) -> Solution:
    """The first of `starts` that is an equilibrium, or else the nearest to one that a search from the best finds."""
    points: list[Point] = []
    for start in starts:
        points.append(_assess(game, start))
        if points[-1].excess <= 1:
            return points[-1].solution
    point = min(points, key=lambda point: point.excess)
    reach = 0.5
    active: Subsets = [[] for _ in game.players]
    for _ in range(ROUNDS):
        before = point.solution.strategies
        for subset, mixture, excesses in zip(active, before, point.excesses, strict=True):
            subset[:] = sorted({*subset, *np.flatnonzero((mixture > 0) | (excesses > 1)).tolist()})
        points.append(point := _assess(game, _step(game, before, active, reach)))
        moved = _distance(point.solution.strategies, before)
        if point.excess <= 1 or not moved:
            break
        reach = float(np.clip(moved, 0.02, 0.5))
    return min(points, key=lambda point: point.excess).solution


def by_table_solver(game: SymmetricGame, solve: Callable[[Array], Solution]) -> Solution:
    """Any solver of tables, on the linear game at the mean of its answers so far.

    A crowd has two seats in that table. Where there are just two agents, it is their game exactly.
    """
    seats = [role for role, player in enumerate(game.players) for _ in player.agents[:2]]
    check_full_table([game.shape[role] for role in seats])
    everything = [list(range(size)) for size in game.shape]
    mixtures = [np.full(size, 1 / size) for size in game.shape]
    for answers in range(1, ROUNDS + 1):
        solution = solve(_linearised(game, mixtures, everything, 0.5 / answers).table(seats))
        if solution.joint is not None:
            raise InputError(NO_CORRELATION)
        found = solution.strategies
        answer = [
            np.mean([found[seat] for seat in np.flatnonzero(np.equal(seats, role))], 0) for role in sorted(set(seats))
        ]
        if _distance(answer, mixtures) < SMALL_MOVE:
            break
        mixtures = [old + (new - old) / answers for old, new in zip(mixtures, answer, strict=True)]
    else:
        answer = mixtures
    return _assess(game, _with_weights(mixtures, everything, answer)).solution
