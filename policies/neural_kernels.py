"""The element-wise steps of a network's forward pass.

Arrays are `[feature, row]`, so that each inner loop runs along the batch and vectorises.
"""

import numpy as np

from econ_env.economy import Array
from econ_env.jit import kernel

F = np.float32


@kernel(fastmath={"contract"})
def tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, cut after 11 terms. It is within 1e-6 of tanh, and it vectorises."""
    x = F(7.6) if x > F(7.6) else x
    x = F(-7.6) if x < F(-7.6) else x
    s = x * x
    top = ((((s + F(2145)) * s + F(675675)) * s + F(64324260)) * s + F(1964187225)) * s + F(13749310575)
    bottom = (((F(66) * s + F(45045)) * s + F(7567560)) * s + F(413513100)) * s + F(6547290750)
    return x * top / (bottom * s + F(13749310575))


@kernel(fastmath={"contract"})
def add_and_tanh(values: Array, bias: Array) -> None:
    for feature in range(values.shape[0]):
        row, offset = values[feature], bias[feature]
        for i in range(len(row)):
            row[i] = tanh(row[i] + offset)


@kernel
def add_and_relu(values: Array, bias: Array) -> None:
    for feature in range(values.shape[0]):
        row, offset = values[feature], bias[feature]
        for i in range(len(row)):
            row[i] = F(0) if row[i] + offset < 0 else row[i] + offset


@kernel
def subtract_largest(logits: Array, choices: Array) -> None:
    """Shift each part's logits so that the largest is 0, which keeps their exponentials finite."""
    first = 0
    for size in choices:
        largest = logits[first].copy()
        for option in range(first + 1, first + size):
            for i in range(len(largest)):
                largest[i] = max(largest[i], logits[option, i])
        for option in range(first, first + size):
            for i in range(len(largest)):
                logits[option, i] -= largest[i]
        first += size


@kernel
def draw_options(weights: Array, choices: Array, draws: Array) -> Array:
    """For each row and part, the option at which the running total of `weights` passes the draw.

    Policies that are alike then mostly act alike on the same draws, which steadies payoff differences.
    """
    rows = weights.shape[1]
    chosen = np.empty((rows, len(choices)), np.int64)
    left, passed = np.empty(rows, F), np.empty(rows, np.int32)
    first = 0
    for part, size in enumerate(choices):
        left[:], passed[:] = 0, 0
        for option in range(first, first + size):
            for i in range(rows):
                left[i] += weights[option, i]
        for i in range(rows):
            left[i] *= F(draws[i, part])
        for option in range(first, first + size - 1):
            for i in range(rows):
                left[i] -= weights[option, i]
                passed[i] += left[i] > 0
        for i in range(rows):
            chosen[i, part] = passed[i]
        first += size
    return chosen
