"""Small pieces that the economies are built from."""

from typing import Any

import numpy as np
from gymnasium import spaces

from econ_env.economy import Array, Role

SCALE_FLOOR = 0.25  # low enough to leave ordinary trade as it is, and a stop in trade at most quadruples a share


def records(shape: int | tuple[int, ...], **fields: Any) -> Array:
    """A record array in which each keyword is a field, filled with its value."""
    array = np.empty(shape, [(name, np.asarray(value).dtype) for name, value in fields.items()])
    for name, value in fields.items():
        array[name] = value
    return array


def grid_role(grids: dict[str, tuple[float, ...]], **rest: Any) -> Role:
    """A role whose action has one index for each of `grids`, with the middle entries as the default."""
    return Role(
        action_fields=tuple(grids),
        action_grids=tuple(grids.values()),
        action_space=spaces.MultiDiscrete([len(grid) for grid in grids.values()]),
        default_action=tuple(len(grid) // 2 for grid in grids.values()),
        **rest,
    )


def numbered(fields: tuple[str, ...], count: int) -> tuple[str, ...]:
    """`wage_0, wage_1, price_0, price_1` for ("wage", "price") and 2."""
    return tuple(f"{field}_{index}" for field in fields for index in range(count))


def floored(flow: Array, usual: Array | float) -> Array:
    """`flow`, but at least a share of its `usual` size. A scale for gains then survives a stop in trade."""
    return np.fmax(flow, SCALE_FLOOR * usual)
