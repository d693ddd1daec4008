"""The curvature H of a player's action value in its own action, which turns a slope into Newton's step.

Between the two pairs of a family, all that is linear in the noise cancels. With ε₁ and ε₂ the pairs' noise, and V the
critic's value, the sum over one pair less that over the other is

    of r + β V(x′) − V(x):    −σ² (ε₁·H ε₁ − ε₂·H ε₂) + (the same in the others' noise) + an error.

H sets the length of a step, and not where the steps end, so one matrix serves for all states.
"""

from dataclasses import dataclass

import numpy as np

from econ_env.economy import Array
from training.trainers.actor_critic.moments import running_mean

FLATTEST = 0.01  # of the largest curvature: the least that any direction is taken to have
LARGEST_SURPRISE = 10.0  # times H. One freak round would otherwise halt the steps for dozens.


def measured_curvature(surprises: Array, noise: Array, weights: Array, parts: int) -> Array:
    """H by least squares. `surprises[row]` are over σ², and `noise[part, row, pair]` has the agent's own first."""
    first, second = np.triu_indices(len(noise))
    products = noise[first] * noise[second]
    squares = (products[..., 0] - products[..., 1]).astype(np.float64)
    weighted, upper = squares * weights, np.zeros((len(noise), len(noise)))
    upper[first, second] = np.linalg.lstsq(weighted @ squares.T, weighted @ surprises)[0]
    return -(upper + upper.T)[:parts, :parts] / 2


@dataclass
class Curvature:
    """Running means of what the rounds have measured."""

    mean: Array | None = None
    variance: Array | None = None
    rounds: int = 0

    def matrix(self, memory: float) -> Array:
        """√(mean² + its own variance): positive, so that steps go uphill, and large while it is in doubt."""
        assert self.mean is not None and self.variance is not None
        squares, directions = np.linalg.eigh(self.mean @ self.mean + memory * self.variance)
        sizes = np.sqrt(squares.clip(0))
        sizes = np.maximum(sizes, FLATTEST * sizes.max()) + np.finfo(np.float32).eps
        return directions * sizes @ directions.T

    def doubt(self, memory: float) -> float:
        """The deviation of one round's measurement, as a share of the curvature."""
        assert self.variance is not None
        matrix = self.matrix(memory)
        return float(np.sqrt(abs(np.trace(np.linalg.solve(matrix @ matrix, self.variance))) / len(matrix)))

    def add(self, latest: Array, memory: float) -> None:
        if self.mean is not None:
            surprise, limit = np.linalg.norm(latest - self.mean), LARGEST_SURPRISE * np.linalg.norm(self.matrix(memory))
            if surprise > limit:
                latest = self.mean + (latest - self.mean) * limit / surprise
        self.mean = running_mean(self.mean, latest, self.rounds, memory)
        self.variance = running_mean(self.variance, (latest - self.mean) @ (latest - self.mean), self.rounds, memory)
        self.rounds += 1
