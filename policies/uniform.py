"""An action that is drawn uniformly from an interval."""

import itertools
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from econ_env.economy import Array, Economy, Role
from policies.policy import Actor, Policy, Seat


def why_outside(lowest: Array, highest: Array, role: Role) -> str | None:
    """Why actions `[..., part]` between those two are not the role's."""
    low, high = role.action_bounds
    if lowest.shape[-1] != len(low):
        return f"its actions have {lowest.shape[-1]} parts, and the role's have {len(low)}"
    is_whole = not role.choices or (np.array_equal(lowest, highest) and np.array_equal(lowest, lowest.round()))
    rounding = 1e-9 * (high - low)
    if not is_whole or (lowest < low - rounding).any() or (highest > high + rounding).any():
        return f"its actions are not all in {role.action_space}"
    return None


class Uniform(Policy):
    """In each period, a uniform draw from an interval. Unlike a constant price, it cannot be undercut by a hair."""

    stationary = anonymous = True
    low: tuple[float, ...] = Field(description="For each part of the action.")
    high: tuple[float, ...] = Field(description="The same.")

    @model_validator(mode="after")
    def _ends_are_in_order(self) -> Self:
        if len(self.low) != len(self.high) or not np.less_equal(self.low, self.high).all():
            raise ValueError("low and high must have one length, and low must not be above high")
        return self

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        low, high = (bound.tolist() for bound in role.action_bounds)
        ends = zip(low, self.low, self.high, high, strict=False)
        if not role.choices and len(low) == len(self.low) and all(a <= b <= c <= d for a, b, c, d in ends):
            return None  # the usual case, which a mixture of a hundred must pass quickly
        return why_outside(np.array(self.low), np.array(self.high), role)

    def start(self, seat: Seat) -> Actor:
        periods, low, width = itertools.count(), np.array(self.low), np.subtract(self.high, self.low)
        return lambda observations, rewards: drawn_actions(low, width, seat.uniforms(next(periods), len(low)), seat)


def drawn_actions(low: Array, width: Array, draws: Array, seat: Seat) -> Array:
    """low + width × a uniform draw, as an action of the seat's role."""
    if seat.role.choices:
        return seat.legalised(np.broadcast_to(low, (*seat.shape, low.shape[-1])).astype(np.int64))
    return (low + width * draws).clip(*seat.role.action_bounds)
