"""Another policy with its actions changed cell by cell: what the search by one-shot deviations finds."""

import itertools
from typing import Self

import numpy as np
from pydantic import model_validator

from econ_env.economy import Array, Economy, Role
from policies.cells import ByCell
from policies.policy import Actor, Policy, Seat


def changed(actions: Array, keep: Array, offset: Array, role: Role) -> Array:
    """keep × action + offset, inside the role's space."""
    moved = (keep * actions + offset).clip(*role.action_bounds)
    return np.rint(moved).astype(np.int64) if role.choices else moved


class Revised(ByCell):
    """In each cell, the action of `base` becomes keep × action + offset."""

    base: Policy
    keep: np.ndarray  # [node, part]: true or false
    offset: np.ndarray  # [node, part]

    @model_validator(mode="after")
    def _tables_fit(self) -> Self:
        if self.keep.ndim != 2 or self.keep.shape != self.offset.shape or len(self.keep) != len(self.fields):
            raise ValueError("keep and offset must both be arrays [node, part]")
        if not (np.isfinite(self.offset).all() and np.isfinite(self.keep).all()):
            raise ValueError("keep and offset must be finite")
        return self

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return self.base.stationary and not self.reads_calendar

    @property
    def anonymous(self) -> bool:  # type: ignore[override]
        return self.base.anonymous

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if self.keep.shape[1] != len(role.default_action):
            return f"its table is for actions of {self.keep.shape[1]} parts"
        return super().obstacle(economy, role) or self.base.obstacle(economy, role)

    def start(self, seat: Seat) -> Actor:
        original, cells, periods = self.base.start(seat), self.cells, itertools.count()

        def act(observations: Array, rewards: Array) -> Array:
            leaves = cells.of(observations, next(periods))
            keep, offset = self.keep.take(leaves, axis=0), self.offset.take(leaves, axis=0)
            return seat.legalised(changed(original(observations, rewards), keep, offset, seat.role))

        return act
