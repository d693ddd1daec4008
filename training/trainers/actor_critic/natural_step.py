"""The change of a rule that comes nearest to Newton's step in every state.

With g a row's slope and H its curvature, its action should move by n = H⁻¹ g. Let J(x) be the Jacobian of the action
in all of (W, V, U). The natural gradient is the change d that minimises

    E[(J d − n)·H (J d − n)] + ρ |d's parts for V and U|².

That is a Levenberg-Marquardt step. It splits in two: least squares of n on x for W, and conjugate gradients for the
kinks, on what no linear term can explain. The two are kept apart, since they are damped apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from econ_env.economy import Array
from training.trainers.actor_critic.rule import Rule

TOLERANCE = 0.03  # of a step, which is noisier than that
LINEAR_RIDGE = 0.02  # on scores of variance 1, for a round that happens to see little of some direction
LARGEST_TURN = 0.1  # of a kink in one round, in standard deviations: J holds only for small ones


class Rows(NamedTuple):
    """Arrays `[..., row]`."""

    terms: Array  # x
    scores: Array  # the same, whitened
    weights: Array  # which sum to 1

    def sample(self, count: int, generator: np.random.Generator) -> Array:
        """The places of so many rows, evenly spread over the weights."""
        totals = np.cumsum(self.weights, dtype=np.float64)
        return np.searchsorted(totals, (np.arange(count) + generator.random()) / count * totals[-1], side="right")

    def among(self, sample: Array) -> "Rows":
        return Rows(self.terms[:, sample], self.scores[:, sample], np.full(len(sample), 1 / len(sample), np.float32))

    def fitting(self, ridge: float = 1e-5) -> Array:
        """The matrix `[row, score]` that takes values `[part, row]` to their least-squares weights on the scores."""
        weighted = self.scores * self.weights
        moments = (weighted @ self.scores.T).astype(np.float64) + ridge * np.eye(len(weighted))
        return weighted.T @ np.linalg.inv(moments).astype(np.float32)

    def mean_square(self, values: Array) -> Array:
        return (np.square(values) @ self.weights).astype(np.float64)


class KinkStep(NamedTuple):
    weights: Array  # the change of V
    turns: Array  # that of U, on scores
    mean_square: Array  # [part]: of the change in the action, less its linear part


def linear_step(rows: Rows, newton: Array) -> Array:
    """The change of W, on scores."""
    return (newton @ rows.fitting(LINEAR_RIDGE)).astype(np.float64)


def kink_step(
    rule: Rule, rows: Rows, sample: Array, newton: Array, curvature: Array, ridge: float, iterations: int
) -> KinkStep:
    # A turn is counted by what it does to the action, so that the one ridge suits V and U alike.
    sharpness = float(np.sqrt(np.square(rule.kink_weights).sum(axis=0).mean())) or 1.0
    kink_weights = (rule.kink_weights / sharpness).astype(np.float32)
    metric = curvature / np.diag(curvature).mean()
    few = rows.among(sample)
    beyond, fitting = rule.beyond_kinks(few.terms), few.fitting()
    active = (beyond > 0).astype(np.float32)

    def split(change: Array) -> tuple[Array, Array]:
        weights, turns = np.split(change.astype(np.float32), [kink_weights.size])
        return weights.reshape(kink_weights.shape), turns.reshape(len(rule.kinks), -1)

    def moves(change: Array) -> Array:
        """J d on the sample, less its linear part."""
        weights, turns = split(change)
        moved = weights @ beyond + kink_weights @ (active * (turns @ few.scores))
        return moved - (moved @ fitting) @ few.scores

    def pull(moved: Array, on: Rows, beyond: Array, active: Array) -> Array:
        """E[Jᵀ H moved]."""
        weighted = metric.astype(np.float32) @ moved * on.weights
        turning = active * (kink_weights.T @ weighted)
        return np.concatenate([(weighted @ beyond.T).ravel(), (turning @ on.scores.T).ravel()])

    all_beyond = rule.beyond_kinks(rows.terms)
    target = pull(newton - (newton @ rows.fitting()) @ rows.scores, rows, all_beyond, all_beyond > 0)
    system = LinearOperator(
        (len(target), len(target)),
        lambda change: pull(moves(change), few, beyond, active) + ridge * change,
        dtype=np.float64,
    )
    change = cg(system, target.astype(np.float64), rtol=TOLERANCE, maxiter=iterations)[0]
    weights, turns = split(change)
    return KinkStep(weights, turns / sharpness, few.mean_square(moves(change)))


def with_kinks_moved(rule: Rule, step: KinkStep, damping: float, rows: Rows, scoring: Array) -> Rule:
    """W makes up for the linear part of the change, so only the rule's shape moves. `scoring` takes terms to scores."""
    turns = damping * step.turns
    turns = turns / np.maximum(np.linalg.norm(turns, axis=1, keepdims=True) / LARGEST_TURN, 1)
    moved = rule._replace(kinks=rule.kinks + turns @ scoring, kink_weights=rule.kink_weights + damping * step.weights)
    linear_part = (moved.kinked_part(rows.terms) - rule.kinked_part(rows.terms)) @ rows.fitting()
    return moved._replace(weights=rule.weights - linear_part @ scoring)
