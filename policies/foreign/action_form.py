"""A model that was trained on a view's discrete or continuous form of the actions."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from gymnasium import spaces

from econ_env.action_forms import action_form
from econ_env.economy import Array, Economy, Role
from econ_env.errors import InputError
from policies.policy import Actor, Policy, Seat


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, spaces.Box) and isinstance(second, spaces.Box):
        return first.shape == second.shape and np.allclose([first.low, first.high], [second.low, second.high])
    return bool(first == second)


def form_of(space: Any, role: Role) -> str:
    """Which form of the role's actions `space` is. Where two have the same space, they are the same."""
    if _same(space, role.action_space):
        return "native"
    form = "continuous" if isinstance(space, spaces.Box) else "discrete"
    if not _same(space, action_form(role, form).space):
        raise InputError(
            f"This model acts in {space}. That is not the space of {role.name}, {role.action_space}, nor its "
            "discrete or continuous form."
        )
    return form


def role_in_form(role: Role, form: str) -> Role:
    """The role as the model knew it."""
    if form == "native":
        return role
    space: Any = action_form(role, form).space
    fields = role.action_fields if form == "continuous" else ("option",)
    plain = {"default_action": (0,) * len(fields), "action_grids": (), "masked": False}
    return replace(role, action_space=space, action_fields=fields, **plain)  # type: ignore[arg-type]


class InForm(Policy):
    """`base` acts in another form of the role's actions, which are mapped back as the view did."""

    base: Policy
    form: Literal["discrete", "continuous"]

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return self.base.stationary

    @property
    def anonymous(self) -> bool:  # type: ignore[override]
        return self.base.anonymous

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        return self.base.obstacle(economy, role_in_form(role, self.form))

    def start(self, seat: Seat) -> Actor:
        actor = self.base.start(replace(seat, role=role_in_form(seat.role, self.form), masks=None))
        to_native = action_form(seat.role, self.form).to_native

        def act(observations: Array, rewards: Array) -> Array:
            chosen = actor(observations, rewards)
            return seat.legalised(to_native(chosen.reshape(-1, chosen.shape[2])).reshape(*seat.shape, -1))

        return act


def in_native_form(policy: Policy, role: Role, form: str) -> Policy:
    """A network's outputs span a continuous space from −1 to 1 already, whatever its bounds."""
    if form == "native" or (form == "continuous" and not role.choices):
        return policy
    return InForm.parse({"base": policy, "form": form})
