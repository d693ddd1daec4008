"""The discounted linear-quadratic regulator: what a linear rule loses against the best one."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from econ_env.economy import Array

MAX_IMPROVEMENTS = 100  # policy iteration is Newton's method, and takes about ten
TOLERANCE = 1e-9  # on a coefficient's change, relative to the largest


class LinearRule(NamedTuple):
    """The action is `coefficients @ state`, plus noise that is new in each period."""

    coefficients: Array  # [part, state]
    noise: Array  # [part, part]: its covariance


class Regulator(NamedTuple):
    """With w = (state, action), a period's loss is w′ `loss` w. The next state is `transition` @ w, on average."""

    loss: Array
    transition: Array
    innovations: Array  # their covariance
    opening: Array  # the first state's second moments
    discount: float

    def _with_action(self, coefficients: Array) -> Array:
        return np.vstack([np.eye(len(self.transition)), coefficients])

    def _discounted_loop(self, coefficients: Array) -> Array:
        return math.sqrt(self.discount) * self.transition @ self._with_action(coefficients)

    def is_finite(self, coefficients: Array) -> bool:
        """Whether discounting outweighs the growth of every squared state."""
        return bool(np.abs(np.linalg.eigvals(self._discounted_loop(coefficients))).max() < 1)

    def moments(self, rule: LinearRule) -> Array:
        """The state's second moments under a finite `rule`, as a mean over periods with the discount's weights."""
        impact = self.transition[:, len(self.transition) :]
        arriving = self.innovations + impact @ rule.noise @ impact.T
        source = (1 - self.discount) * self.opening + self.discount * arriving
        return linalg.solve_discrete_lyapunov(self._discounted_loop(rule.coefficients), source)

    def improved(self, coefficients: Array) -> tuple[Array, Array]:
        """The best action now if `coefficients` are followed afterwards, and the curvature of the loss around it."""
        states, stacked = len(self.transition), self._with_action(coefficients)
        value = linalg.solve_discrete_lyapunov(self._discounted_loop(coefficients).T, stacked.T @ self.loss @ stacked)
        action_value = self.loss + self.discount * self.transition.T @ value @ self.transition
        curvature = action_value[states:, states:]
        return -np.linalg.pinv(curvature) @ action_value[states:, :states], curvature

    def best(self, start: Array) -> tuple[Array, Array] | None:
        """The best rule and the curvature there, by policy iteration (Hewer 1971). None if there is no finite best."""
        coefficients = start
        for _ in range(MAX_IMPROVEMENTS):
            if not self.is_finite(coefficients):
                break
            earlier, (coefficients, curvature) = coefficients, self.improved(coefficients)
            if np.abs(coefficients - earlier).max() <= TOLERANCE * np.abs(coefficients).max():
                return (coefficients, curvature) if np.linalg.eigvalsh(curvature).min() >= 0 else None
        return None

    def excess_loss(self, rule: LinearRule, best: Array, curvature: Array) -> float:
        """The discounted sum of what each action of `rule` loses against the `best` one in its state."""
        miss = rule.coefficients - best
        return float(np.trace(curvature @ (miss @ self.moments(rule) @ miss.T + rule.noise)) / (1 - self.discount))
