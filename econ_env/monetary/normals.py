"""Keyed normal draws by the row. `keyed.normal`, once for each household, would be most of a quarter's work."""

import math
from typing import Any

from econ_env.economy import Array
from econ_env.keyed import uniform
from econ_env.utils.jit import kernel


@kernel
def fill_normal(key: Any, draws: Array) -> None:
    """Marsaglia's polar method, which takes one logarithm for two standard normal draws, and no cosine."""
    filled = counter = 0
    while filled < len(draws):
        x, y = 2.0 * uniform(key, counter) - 1.0, 2.0 * uniform(key, counter + 1) - 1.0
        counter += 2
        square = x * x + y * y
        if square < 1.0:
            stretch = math.sqrt(-2.0 * math.log(square) / square)
            draws[filled] = x * stretch
            if filled + 1 < len(draws):
                draws[filled + 1] = y * stretch
            filled += 2
