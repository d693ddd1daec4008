"""A policy that looks its action up, for games in which few distinct observations occur."""

from typing import Self

import numpy as np
from pydantic import model_validator

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import episode_keys
from policies.mixture import as_actions
from policies.policy import Actor, Policy, Seat


def fingerprints(observations: Array) -> Array:
    """A 64-bit number `[...]` for each of `observations[..., field]`, which tells it from every other."""
    bits = np.ascontiguousarray(observations + 0.0, np.float32).view(np.uint32).astype(np.uint64)  # −0 is 0
    return (bits ^ (bits >> np.uint64(16))) @ (episode_keys(0, bits.shape[-1]) | np.uint64(1))


class Tabular(Policy):
    """`actions[state]` where it sees `observations[state]`, and `base` anywhere else."""

    base: Policy
    observations: np.ndarray
    actions: np.ndarray

    @model_validator(mode="after")
    def _arrays_fit(self) -> Self:
        if self.observations.ndim != 2 or self.actions.ndim != 2 or not 0 < len(self.actions) == len(self.observations):
            raise ValueError("observations [state, field] and actions [state, part] must list the same states")
        return self

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return self.base.stationary

    @property
    def anonymous(self) -> bool:  # type: ignore[override]
        return self.base.anonymous

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        have = (self.observations.shape[1], self.actions.shape[1])
        need = (len(role.observation_fields), len(role.default_action))
        if have != need:
            return f"its (fields, parts) are {have}, and the role needs {need}"
        return self.base.obstacle(economy, role)

    def start(self, seat: Seat) -> Actor:
        listed, order = np.unique(fingerprints(self.observations), return_index=True)
        table, otherwise = self.actions[order], self.base.start(seat)

        def act(observations: Array, rewards: Array) -> Array:
            seen = fingerprints(observations)
            rows = np.searchsorted(listed, seen).clip(max=len(listed) - 1)
            actions = np.where((listed[rows] == seen)[..., None], table[rows], otherwise(observations, rewards))
            return seat.legalised(as_actions(actions, seat.role))

        return act
