"""Other forms of a role's action space, for learners that cannot use its own."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from econ_env.economy import Array, Role
from econ_env.errors import InputError, unknown

FORMS = ("native", "discrete", "continuous")
CONTINUOUS_LEVELS = 21
MAX_FLAT_ACTIONS = 1_000_000


class ActionForm(NamedTuple):
    """A space, and the map from a batch of its actions to the role's own, `[row, part]`."""

    space: spaces.Space[Any]
    to_native: Callable[[Array], Array]


def levels(role: Role) -> list[Array]:
    """The values of each part of the action: its options, or evenly spaced points of its range."""
    if role.choices:
        return [np.arange(size) for size in role.choices]
    return [np.linspace(low, high, CONTINUOUS_LEVELS) for low, high in zip(*role.action_bounds, strict=True)]


def action_form(role: Role, form: str) -> ActionForm:
    """ "native" is the role's own space. "discrete" numbers all combinations of its parts, the last part
    counting fastest. "continuous" is [-1, 1] for each part, cut into equal bins where the part is discrete.
    """
    if form not in FORMS:
        raise unknown("action form", form, FORMS)
    if form == "discrete":
        return _discrete(role)
    if form == "continuous":
        return _continuous(role)
    return ActionForm(role.action_space, _as_rows)


def _as_rows(actions: Array) -> Array:
    return actions.reshape(len(actions), -1)


def _refusal(role: Role, actions: Array, space: spaces.Space[Any]) -> InputError:
    return InputError(f"An action of {role.name}, in {actions.tolist()!r:.200}, is not in {space}.")


def _discrete(role: Role) -> ActionForm:
    values = levels(role)
    if (count := math.prod(map(len, values))) > MAX_FLAT_ACTIONS:
        raise InputError(f"{role.name} has more than {MAX_FLAT_ACTIONS:,} actions, too many for a flat Discrete.")
    return ActionForm(spaces.Discrete(count), partial(_from_number, role, values))


def _from_number(role: Role, values: list[Array], actions: Array) -> Array:
    sizes = tuple(map(len, values))
    if actions.dtype.kind not in "iu" or actions.min() < 0 or actions.max() >= math.prod(sizes):
        raise _refusal(role, actions, spaces.Discrete(math.prod(sizes)))
    indices = np.unravel_index(actions.reshape(len(actions)), sizes)
    return np.stack([part[index] for part, index in zip(values, indices, strict=True)], axis=1)


def _continuous(role: Role) -> ActionForm:
    space = spaces.Box(-1.0, 1.0, (len(role.default_action),), np.float32)
    return ActionForm(space, partial(_from_unit_box, role, space))


def _from_unit_box(role: Role, space: spaces.Box, actions: Array) -> Array:
    low, high = role.action_bounds
    if actions.shape[1:] != low.shape or not (np.abs(actions) <= 1).all():
        raise _refusal(role, actions, space)
    share = (actions.astype(np.float64) + 1) / 2
    if role.choices:
        return np.minimum((share * (high + 1)).astype(np.int64), high)
    return np.clip(low + share * (high - low), low, high)
