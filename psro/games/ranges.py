"""A role's actions as a few options: each discrete action, or intervals that are narrow where play is."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Role

MOST_DISCRETE_OPTIONS = 64
AS_PLAYED, NEAR_PLAY = 0.5, 0.35  # the shares of the intervals. The rest are spread over the whole space.
TAIL, MARGIN = 0.002, 0.1  # near play is between such quantiles, widened by such a share


class Ranges(NamedTuple):
    """Arrays `[option, part]`. An option is a uniform draw from low to low + width."""

    low: Array
    width: Array

    def of(self, actions: Array) -> Array:
        """The option that holds each of `actions[row, part]`."""
        if self.width.any():
            return np.searchsorted(self.low[1:, 0], actions[:, 0], "right")
        sizes = self.low.max(axis=0).astype(int) + 1
        return np.ravel_multi_index(tuple(actions.astype(int).T), sizes)


def has_few_actions(role: Role) -> bool:
    """Whether they are discrete, and so few that each can be an option."""
    return bool(role.choices) and math.prod(role.choices) <= MOST_DISCRETE_OPTIONS


def all_actions(role: Role) -> Array:
    """A discrete role's actions `[option, part]`."""
    return np.array(list(itertools.product(*map(range, role.choices))), float)


def why_no_ranges(role: Role) -> str | None:
    if role.choices and not has_few_actions(role):
        return f"{role.name} has {math.prod(role.choices):,} actions, and the limit is {MOST_DISCRETE_OPTIONS}"
    if not role.choices and len(role.default_action) > 1:
        return f"the continuous action of {role.name} has more than one part"
    return None


def ranges_for(role: Role, played: Array, count: int, shift: float = 0.5) -> Ranges:
    """About `count` intervals, given some actions `played[row, part]`. A `shift` from 0 to 1 moves their edges."""
    if role.choices:
        actions = all_actions(role)
        return Ranges(actions, np.zeros_like(actions))
    low, high = (float(bound[0]) for bound in role.action_bounds)
    shares = np.linspace(0, 1, 1001)
    first, last = np.quantile(played, [TAIL, 1 - TAIL])
    margin = MARGIN * max(last - first, (high - low) / count)
    near = max(first - margin, low), min(last + margin, high)
    quantiles = np.quantile(played, shares).clip(low, high)
    knots = np.unique([*quantiles, *near, low, high])
    below = AS_PLAYED * np.interp(knots, quantiles, shares) + NEAR_PLAY * np.interp(knots, near, [0, 1])
    below += (1 - AS_PLAYED - NEAR_PLAY) * (knots - low) / (high - low)
    edges = np.unique([low, *np.interp((np.arange(count - 1) + 0.5 + shift) / count, below, knots), high])
    return Ranges(edges[:-1, None], np.diff(edges)[:, None])
