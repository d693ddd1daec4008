"""Different policies in different worlds: drawn at random, or assigned."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import uniforms
from policies.policy import Actor, Policy, Seat


def dispatch(members: Sequence[Policy], chosen: Array, seat: Seat, *, drawn: bool) -> Actor:
    """An actor that has `members[chosen[world]]` play each world."""
    groups = []
    for index in np.unique(chosen):
        worlds = np.flatnonzero(chosen == index)
        groups.append((worlds, members[index].start(seat.in_worlds(worlds, redraw=drawn))))
    if len(groups) == 1:
        return groups[0][1]

    def act(observations: Array, rewards: Array) -> Array:
        parts = [actor(observations.take(worlds, 0), rewards.take(worlds, 0)) for worlds, actor in groups]
        return np.concatenate(parts).take(order, 0)

    order = np.argsort(np.concatenate([worlds for worlds, _ in groups]))
    return act


class Composite(Policy):
    members: Annotated[tuple[Policy, ...], Field(min_length=1)]

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        for index, member in enumerate(self.members):
            if reason := member.obstacle(economy, role):
                return f"its member {index}, {type(member).__name__}, cannot, because {reason}"
        return None


class Mixture(Composite):
    """One of `members` for each whole episode, drawn by `weights`. A player's agents share the draw."""

    weights: tuple[Annotated[float, Field(ge=0)], ...]

    @model_validator(mode="after")
    def _weights_are_probabilities(self) -> Self:
        if len(self.weights) != len(self.members):
            raise ValueError(f"there are {len(self.members)} members but {len(self.weights)} weights")
        if abs(sum(self.weights) - 1) > 1e-6:
            raise ValueError(f"the weights must sum to 1, not {sum(self.weights):g}")
        return self

    def start(self, seat: Seat) -> Actor:
        cumulative = np.cumsum(self.weights)
        chosen = np.searchsorted(cumulative, uniforms(seat.shared_keys, 0, 1)[:, 0] * cumulative[-1])
        return dispatch(self.members, chosen, seat, drawn=True)


class Assigned(Composite):
    """`members[chosen[world]]` in each world, so that one batch can hold many profiles."""

    chosen: np.ndarray

    def start(self, seat: Seat) -> Actor:
        return dispatch(self.members, self.chosen, seat, drawn=False)


def support(policy: Policy) -> list[tuple[Policy, float]]:
    """The policies that `policy` may draw, with their chances, heaviest first."""
    if not isinstance(policy, Mixture):
        return [(policy, 1.0)]
    pairs = zip(policy.members, policy.weights, strict=True)
    flat = [(leaf, weight * share) for member, weight in pairs if weight for leaf, share in support(member)]
    return sorted(flat, key=lambda pair: -pair[1])
