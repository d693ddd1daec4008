"""The curvature H of a player's action value in its own action, which turns a slope into Newton's step.

Between the two pairs of a family, all that is linear in the noise cancels. With ε₁ and ε₂ the pairs' noise, and V the
critic's value, the sum over one pair less that over the other is

    of r + β V(x′) − V(x):    −σ² (ε₁·H ε₁ − ε₂·H ε₂) + (the same in the others' noise) + an error.

H sets the length of a step, and not where the steps end, so one matrix serves for all states, times a factor from
`stiffness.py`.
"""

from dataclasses import dataclass, field

import numpy as np

from econ_env.economy import Array

FLATTEST = 0.01  # of the largest curvature: the least that any direction is taken to have


def measured_curvature(surprises: Array, noise: Array, weights: Array, parts: int) -> Array:
    """H by least squares. `surprises[row]` are over σ², and `noise[part, row, pair]` has the agent's own first."""
    first, second = np.triu_indices(len(noise))
    products = noise[first] * noise[second]
    squares = (products[..., 0] - products[..., 1]).astype(np.float64)
    weighted = squares * weights
    upper = np.zeros((len(noise), len(noise)))
    upper[first, second] = np.linalg.lstsq(weighted @ squares.T, weighted @ surprises)[0]
    return -(upper + upper.T)[:parts, :parts] / 2


@dataclass
class Curvature:
    """What the latest rounds have measured. A running mean would keep one disaster's for dozens of rounds."""

    latest: list[Array] = field(default_factory=list)

    def _moments(self) -> tuple[Array, Array]:
        """Their mean, and their variance as a matrix."""
        mean = np.mean(self.latest, axis=0)
        return mean, np.mean([(own - mean) @ (own - mean) for own in self.latest], axis=0)

    def matrix(self, memory: float) -> Array:
        """√(mean² + its own variance): positive, so that steps go uphill, and large while it is in doubt."""
        mean, variance = self._moments()
        squares, directions = np.linalg.eigh(mean @ mean + memory * variance)
        sizes = np.sqrt(squares.clip(0))
        sizes = np.maximum(sizes, FLATTEST * sizes.max()) + np.finfo(np.float32).eps
        return directions * sizes @ directions.T

    def doubt(self, memory: float) -> float:
        """The deviation of one round's measurement, as a share of the curvature."""
        matrix, variance = self.matrix(memory), self._moments()[1]
        return float(np.sqrt(abs(np.trace(np.linalg.solve(matrix @ matrix, variance))) / len(matrix)))

    def add(self, measured: Array, memory: float) -> None:
        self.latest = [*self.latest, measured][-round(1 / memory) :]
