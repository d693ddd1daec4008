"""The simplest policies, which can play anywhere."""

import itertools
from dataclasses import replace

import numpy as np
from pydantic import Field

from econ_env.economy import Array, Economy, Role
from policies.policy import Actor, Policy, Seat


def repeat(action: tuple[float, ...], seat: Seat) -> Actor:
    actions = np.tile(np.array(action, seat.role.action_dtype), (*seat.shape, 1))
    return lambda observations, rewards: seat.legalised(actions)


class Default(Policy):
    """Always the role's default action."""

    stationary = anonymous = True

    def start(self, seat: Seat) -> Actor:
        return repeat(seat.role.default_action, seat)


class Constant(Policy):
    """Always the given action.

    Examples
    --------
    >>> import econ_env, policies
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> played = policies.play(economy, {"firm": policies.Constant(action=(0, 4))})
    >>> float(played["firm", "wage"][0, -1, 0])
    7.25
    """

    stationary = anonymous = True
    action: tuple[float, ...] = Field(
        description="A value for each part of the action: an option's index, or a number in the space."
    )

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        low, high = role.action_bounds
        whole = not role.choices or all(part == int(part) for part in self.action)
        if len(self.action) == len(low) and whole and np.all((low <= self.action) & (self.action <= high)):
            return None
        return f"the action {list(self.action)} is not in {role.action_space}"

    def start(self, seat: Seat) -> Actor:
        return repeat(self.action, seat)


class Random(Policy):
    """A uniform draw from the legal actions, each period."""

    stationary = anonymous = True

    def start(self, seat: Seat) -> Actor:
        periods = itertools.count()
        low, high = seat.role.action_bounds

        def act(observations: Array, rewards: Array) -> Array:
            if (legal := seat.mask()) is not None:
                return seat.role.best_legal(seat.uniforms(next(periods), legal.shape[2]), legal)
            draws = seat.uniforms(next(periods), len(low))
            return (draws * (high + 1)).astype(np.int64) if seat.role.choices else low + draws * (high - low)

        return act


class MaskBlind(Policy):
    """A policy that learnt without seeing action masks. As in its training, a barred option becomes the next."""

    base: Policy

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return self.base.stationary

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        return self.base.obstacle(economy, role)

    def start(self, seat: Seat) -> Actor:
        actor = self.base.start(replace(seat, masks=None))
        return lambda observations, rewards: seat.legalised(actor(observations, rewards))
