"""Means, exponentials and normal draws for a whole row of agents. One by one, they are most of a quarter's work."""

import math
from typing import Any

from econ_env.economy import Array
from econ_env.keyed import uniform
from econ_env.utils.jit import kernel

SERIES_REACH = 0.5  # within it, the terms below give e^x to rounding
SERIES = tuple(1 / math.factorial(power) for power in range(14, -1, -1))


@kernel(fastmath={"reassoc"})
def mean(values: Array) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total / len(values)


@kernel(fastmath={"contract"})
def exponentiate(values: Array) -> None:
    """Replace each x by e^x. The processor sums the series for several at once, which it cannot do for `math.exp`."""
    far = 0
    for index in range(len(values)):
        far += abs(values[index]) > SERIES_REACH
    if far:
        for index in range(len(values)):
            values[index] = math.exp(values[index])
        return
    for index in range(len(values)):
        total = 0.0
        for coefficient in SERIES:
            total = total * values[index] + coefficient
        values[index] = total


@kernel
def fill_normal(key: Any, draws: Array) -> None:
    """Marsaglia's polar method, which takes one logarithm for two standard normal draws, and no cosine."""
    size = len(draws)
    filled = counter = 0
    y = 0.0
    while filled < size:  # a point outside the circle is overwritten: a branch here would be mispredicted too often
        x, y = 2.0 * uniform(key, counter) - 1.0, 2.0 * uniform(key, counter + 1) - 1.0
        draws[min(filled + 1, size - 1)], draws[filled] = y, x
        filled, counter = filled + 2 * (x * x + y * y < 1.0), counter + 2
    for first in range(0, size, 2):
        x, partner = draws[first], draws[first + 1] if first + 1 < size else y
        square = x * x + partner * partner
        stretch = math.sqrt(-2.0 * math.log(square) / square)
        draws[min(first + 1, size - 1)], draws[first] = partner * stretch, x * stretch
