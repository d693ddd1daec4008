"""Recursive least-squares temporal differences, for a value function that is linear in some features.

The value of a state is V = θ·φ. A step from features φ to φ′ that pays r moves θ and the matrix B by

    δ = φ − β φ′,    θ ← θ + B φ (r − δ·θ) / (1 + δ·B φ),    B ← B − B φ δᵀ B / (1 + δ·B φ).

After any number of steps, θ solves (B₀⁻¹ + Σ φ δᵀ) θ = B₀⁻¹ θ₀ + Σ φ r (Bradtke and Barto 1996).

Approximate policy iteration, as in appendix C.1 of Sinitskaya and Tesfatsion (2015), calls these kernels so:

    for each improvement:
        policy = θ.copy(); restart(B, scale)
        for each simulated step, taken greedily under `policy`:
            update(θ, B, φ, φ′, r, β)
        confine(θ, low, high)
"""

import math

from econ_env.economy import Array
from econ_env.utils.jit import kernel

SINGULAR = 1e-9


@kernel
def restart(gain: Array, scale: float) -> None:
    """Set B, the `gain` matrix, to `scale` times the identity. A small scale trusts the present θ."""
    for row in range(len(gain)):
        for column in range(len(gain)):
            gain[row, column] = scale if row == column else 0.0


@kernel
def update(weights: Array, gain: Array, features: Array, next_features: Array, reward: float, discount: float) -> None:
    """Learn from one step, changing θ (`weights`) and B (`gain`) in place.

    A step that would make the equations singular, or that is not finite, is passed over.
    """
    size = len(weights)
    direction, response = weights.copy(), weights.copy()  # B φ and δᵀ B
    error, denominator = reward, 1.0
    for row in range(size):
        direction[row], response[row] = 0.0, 0.0
        for column in range(size):
            direction[row] += gain[row, column] * features[column]
            response[row] += (features[column] - discount * next_features[column]) * gain[column, row]
        difference = features[row] - discount * next_features[row]
        error -= difference * weights[row]
        denominator += difference * direction[row]
    if abs(denominator) < SINGULAR or not math.isfinite(error + denominator):
        return
    for row in range(size):
        weights[row] += direction[row] * error / denominator
        for column in range(size):
            gain[row, column] -= direction[row] * response[column] / denominator


@kernel
def confine(weights: Array, low: float, high: float) -> None:
    """Hold every weight inside [low, high]."""
    for index in range(len(weights)):
        weights[index] = min(max(weights[index], low), high)
