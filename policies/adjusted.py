"""Another policy with some of its actions changed, period by period. With all of them changed, it is a timetable."""

import itertools
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from econ_env.economy import Array, Economy, Role
from policies.policy import Actor, Policy, Seat


class Changes(NamedTuple):
    """An action becomes keep × action + offset + observation @ slopes, rounded and clipped into its space.

    A row covers `stretch` periods, and the last row all that follow. There is one agent for all, or each
    agent of the role.
    """

    keep: Array  # [row, agent, part]: true or false
    offset: Array  # [row, agent, part]
    slopes: Array  # [field, part]


def changed_actor(base: Policy, changes: Changes, chosen: Array, stretch: int, seat: Seat) -> Actor:
    """`base` under several sets of changes, stacked along a first axis. `chosen[world]` picks each world's."""
    keep, offset = changes.keep, changes.offset
    if keep.shape[2] > 1:
        keep, offset = keep[:, :, seat.agents], offset[:, :, seat.agents]
    slopes = changes.slopes[chosen] if changes.slopes.any() else None
    original = base.start(seat) if keep.any() else None
    (low, high), periods = seat.role.action_bounds, itertools.count()

    def act(observations: Array, rewards: Array) -> Array:
        row = min(next(periods) // stretch, keep.shape[1] - 1)
        actions = np.empty((*seat.shape, len(low)))
        actions[:] = offset[:, row].take(chosen, axis=0)
        if original is not None:
            actions += keep[:, row].take(chosen, axis=0) * original(observations, rewards)
        if slopes is not None:
            actions += observations @ slopes
        actions = np.minimum(np.maximum(actions, low), high)
        return seat.legalised(np.rint(actions).astype(np.int64)) if seat.role.choices else actions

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
    while isinstance(policy, Adjusted):
        policy = policy.base
    return policy
