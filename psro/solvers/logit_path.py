"""A Nash equilibrium of an n-player general-sum game, at the end of the path of logit equilibria.

At precision λ a logit equilibrium has σ_i ∝ prior_i · exp(λ u_i(·, σ_−i)). It is the prior at λ = 0, and
it tends to a Nash equilibrium as λ grows (McKelvey and Palfrey 1995). We follow that curve with a
predictor-corrector method (Turocy 2005), in the scores y = λ u, which are log probabilities up to a constant.

In symmetric and degenerate games the curve forks. For almost every prior it does not, so the prior is a
seeded perturbation of the uniform one and the payoffs stay as they are. Once the support is clear, Newton's
method on the indifference conditions jumps to the end of the path.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from psro.solvers.normal_form import TOLERANCE, contract, gains, pure_values

EXACT = 1e-11
MAX_STEPS = 3000
MAX_PRECISION = 1e9
PRIOR_SPREADS = (0.05, 0.3, 1.0, 1.0, 2.0, 2.0, 3.0, 3.0)


class Point(NamedTuple):
    position: Array  # the scores, then λ
    tangent: Array
    orientation: float
    probabilities: Array


class Game(ABC):
    """Payoffs of about 0 to 1, with all players' strategies laid end to end in one vector."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.size = sum(sizes)
        self.starts = np.cumsum([0, *sizes[:-1]])
        self.blocks = [slice(start, start + size) for start, size in zip(self.starts, sizes, strict=True)]
        self.owner = np.repeat(np.arange(len(sizes)), sizes)
        self.same_owner = self.owner[:, None] == self.owner

    def split(self, vector: Array) -> list[Array]:
        return [vector[block] for block in self.blocks]

    def normalised(self, weights: Array) -> Array:
        return weights / np.add.reduceat(weights, self.starts)[self.owner]

    def softmax(self, scores: Array) -> Array:
        return self.normalised(np.exp(scores - np.maximum.reduceat(scores, self.starts)[self.owner]))

    def regret(self, probabilities: Array) -> float:
        return float(gains(self.split(self.values(probabilities)), self.split(probabilities)).max())

    @abstractmethod
    def values(self, probabilities: Array) -> Array:
        """The value u of every pure strategy."""

    @abstractmethod
    def values_and_slopes(self, probabilities: Array) -> tuple[Array, Array]:
        """Those, and the matrix ∂u/∂σ."""


class TableGame(Game):
    def __init__(self, payoffs: Array) -> None:
        super().__init__(payoffs.shape[1:])
        self.payoffs = payoffs

    def values(self, probabilities: Array) -> Array:
        return np.concatenate(pure_values(self.payoffs, self.split(probabilities)))

    def values_and_slopes(self, probabilities: Array) -> tuple[Array, Array]:
        strategies = self.split(probabilities)
        slopes = np.zeros((self.size, self.size))
        for i, block in enumerate(self.blocks):
            for j, other in enumerate(self.blocks):
                if i != j:
                    pair = contract(self.payoffs[i], strategies, (i, j))
                    slopes[block, other] = pair if i < j else pair.T
        # u is linear in each of the n − 1 other mixtures, so the slopes give it n − 1 times over.
        return slopes @ probabilities / (len(self.blocks) - 1), slopes


def correct(game: Game, log_prior: Array, position: Array, tangent: Array) -> tuple[Point, float] | None:
    """Newton's method back onto the curve, across `tangent`. Also how hard that was: 1 is the limit."""
    effort, last = 0.0, np.inf
    for _ in range(8):
        scores, precision = position[:-1], position[-1]
        probabilities = game.softmax(scores + log_prior)
        values, slopes = game.values_and_slopes(probabilities)
        weighted = slopes * probabilities
        feedback = weighted - (weighted @ game.same_owner) * probabilities  # ∂u/∂y
        system = np.vstack([np.column_stack([np.eye(game.size) - precision * feedback, -values]), tangent])
        sides = np.zeros((game.size + 1, 2))
        sides[:-1, 0], sides[-1, 1] = precision * values - scores, 1.0
        try:
            move, direction = np.linalg.solve(system, sides).T
        except np.linalg.LinAlgError:
            return None
        position = position + move
        distance = float(np.abs(move).max())
        effort = max(effort, distance / 0.5, distance / last / 0.5)
        if not effort <= 1:
            return None
        if distance < 1e-3:
            direction = direction / np.linalg.norm(direction)
            effort = max(effort, (1 - direction @ tangent) / 0.05)
            point = Point(position, direction, np.linalg.slogdet(system)[0], game.softmax(position[:-1] + log_prior))
            return point, effort
        last = distance
    return None


def follow(game: Game, log_prior: Array, steps: int = MAX_STEPS) -> Iterator[Point]:
    """Points along the curve from λ = 0, until it ends, is lost, or has taken so many `steps`."""
    start = correct(game, log_prior, np.zeros(game.size + 1), np.eye(game.size + 1)[-1])
    assert start is not None  # at λ = 0 the system is triangular, with a unit diagonal
    point, length = start[0], 1.0
    for _ in range(steps):
        if not 0 <= point.position[-1] < MAX_PRECISION or length < 1e-8:
            return
        corrected = correct(game, log_prior, point.position + length * point.tangent, point.tangent)
        # A change of orientation means that the step jumped to another branch.
        if corrected is None or corrected[1] > 1 or corrected[0].orientation != point.orientation:
            length /= 2
            continue
        point, effort = corrected
        length *= min(2.0, (0.5 / max(effort, 1e-9)) ** 0.5)
        yield point


def finish(game: Game, probabilities: Array, threshold: float) -> Array:
    """Make each player indifferent among the strategies that it plays with more than `threshold`."""
    largest = np.maximum.reduceat(probabilities, game.starts)[game.owner]
    used = probabilities > threshold * largest
    guess = game.normalised(np.where(used, probabilities, 0.0))
    members = (game.owner[used, None] == np.arange(len(game.blocks))).astype(float)
    for _ in range(6):
        values, slopes = game.values_and_slopes(guess)
        excess = (values - np.add.reduceat(values * guess, game.starts)[game.owner])[used]
        if np.abs(excess).max() < EXACT / 100:
            break
        zeros = np.zeros((len(game.blocks),) * 2)
        system = np.block([[slopes[np.ix_(used, used)], -members], [members.T, zeros]])
        move = np.linalg.lstsq(system, np.concatenate([-excess, zeros[0]]), rcond=1e-13)[0][: used.sum()]
        if np.abs(move).max() > 0.25:  # the end of the path is not this near
            break
        guess[used] += move
    return game.normalised(np.maximum(guess, 0.0))


def trace(game: Game, log_prior: Array, steps: int = MAX_STEPS) -> tuple[float, Array]:
    """The profile of least regret that one path leads to, and that regret."""
    best = (np.inf, game.softmax(log_prior))
    next_try = 30.0
    for point in follow(game, log_prior, steps):
        if (precision := point.position[-1]) >= next_try:
            next_try = 2 * precision
            for candidate in (finish(game, point.probabilities, 1 / precision), point.probabilities):
                best = min(best, (game.regret(candidate), candidate), key=lambda pair: pair[0])
            if best[0] < EXACT:
                break
    return best


def equilibrium(game: Game, log_prior: Array | float, seed: int, spreads: Sequence[float]) -> Array:
    """An equilibrium, or the best attempt. A lost path restarts from a new perturbation of the prior."""
    generator, attempts = np.random.default_rng(seed), []
    for spread in spreads:
        attempts.append(trace(game, log_prior + spread * generator.standard_normal(game.size), MAX_STEPS))
        if attempts[-1][0] < TOLERANCE / 10:
            break
    return min(attempts, key=lambda pair: pair[0])[1]


def logit_path(payoffs: Array, *, seed: int = 0, spreads: tuple[float, ...] = PRIOR_SPREADS) -> list[Array]:
    """An equilibrium of `payoffs` in [0, 1], or the best attempt."""
    if len(payoffs) == 1:
        return [np.eye(payoffs.shape[1])[payoffs[0].argmax()]]
    game = TableGame(payoffs)
    return game.split(equilibrium(game, 0.0, seed, spreads))
