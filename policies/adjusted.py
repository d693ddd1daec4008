"""Another policy with some of its actions changed, period by period. With all of them changed, it is a timetable."""

import itertools
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from econ_env.economy import Array, Economy, Role
from econ_env.utils.jit import kernel
from policies.policy import Actor, Policy, Seat
from policies.revised import Revised


class Changes(NamedTuple):
    """An action becomes keep × action + offset + observation @ slopes, rounded and clipped into its space.

    A row covers `stretch` periods, and the last row all that follow. There is one agent for all, or each
    agent of the role.
    """

    keep: Array  # [row, agent, part]: true or false
    offset: Array  # [row, agent, part]
    slopes: Array  # [field, part]


@kernel
def _changed(
    actions: Array, keep: Array, offset: Array, chosen: Array, row: int, shifts: Array, low: Array, high: Array
) -> Array:
    changed = np.empty_like(actions)
    for world, which in enumerate(chosen):
        for agent in range(actions.shape[1]):
            column = min(agent, keep.shape[2] - 1)
            for part in range(actions.shape[2]):
                value = offset[which, row, column, part] + keep[which, row, column, part] * actions[world, agent, part]
                value += shifts[world, agent, part]
                value = low[part] if value < low[part] else value  # unlike max(), this keeps a NaN
                changed[world, agent, part] = high[part] if value > high[part] else value
    return changed


def changed_actor(base: Policy, changes: Changes, chosen: Array, stretch: int, seat: Seat) -> Actor:
    """`base` under several sets of changes, stacked along a first axis. `chosen[world]` picks each world's."""
    keep, offset, role = changes.keep, changes.offset, seat.role
    if keep.shape[2] > 1:
        keep, offset = keep[:, :, seat.agents], offset[:, :, seat.agents]
    keep, offset = np.ascontiguousarray(keep, bool), np.ascontiguousarray(offset, np.float64)
    slopes = changes.slopes[chosen] if changes.slopes.any() else None
    original = base.start(seat) if keep.any() else None
    low, high = (bound.astype(np.float64) for bound in role.action_bounds)
    zeros, periods = np.zeros((*seat.shape, len(low))), itertools.count()

    def act(observations: Array, rewards: Array) -> Array:
        row = min(next(periods) // stretch, keep.shape[1] - 1)
        own = zeros
        if original is not None:
            own = np.empty(zeros.shape)
            own[:] = original(observations, rewards)
        shifts = zeros if slopes is None else np.ascontiguousarray(observations @ slopes, np.float64)
        actions = _changed(own, keep, offset, chosen, row, shifts, low, high)
        return seat.legalised(np.rint(actions).astype(np.int64)) if role.choices else actions

    return act


class Adjusted(Policy):
    """Another policy with some actions replaced or shifted, or a timetable: what the searches find."""

    base: Policy
    keep: np.ndarray
    offset: np.ndarray
    slopes: np.ndarray
    stretch: Annotated[int, Field(ge=1)] = 1

    @model_validator(mode="after")
    def _arrays_fit(self) -> Self:
        if self.keep.ndim != 3 or self.keep.size == 0 or self.offset.shape != self.keep.shape:
            raise ValueError("keep and offset must both be arrays [row, agent, part] of one shape")
        if not (np.isfinite(self.offset).all() and np.isfinite(self.slopes).all()):
            raise ValueError("offset and slopes must be finite")
        return self

    @property
    def changes(self) -> Changes:
        return Changes(self.keep, self.offset, self.slopes)

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return self.keep.shape[:2] == (1, 1) and self.base.stationary

    @property
    def anonymous(self) -> bool:  # type: ignore[override]
        return self.keep.shape[1] == 1 and (self.base.anonymous or not self.keep.any())

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        (_, agents, parts), fields = self.keep.shape, len(role.observation_fields)
        if agents not in (1, role.count) or parts != len(role.default_action):
            return f"its table is for {agents} agents and actions of {parts} parts"
        if self.slopes.shape != (fields, parts):
            return f"its slopes have the shape {self.slopes.shape}, and the role needs {(fields, parts)}"
        return self.base.obstacle(economy, role)

    def start(self, seat: Seat) -> Actor:
        only = Changes(*(array[None] for array in self.changes))
        return changed_actor(self.base, only, np.zeros(seat.shape[0], int), self.stretch, seat)


def unadjusted(policy: Policy) -> Policy:
    """The policy beneath any adjustments."""
    while isinstance(policy, Adjusted | Revised):
        policy = policy.base
    return policy
