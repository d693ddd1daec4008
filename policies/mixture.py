"""Different policies in different worlds: drawn at random, or assigned."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import Keys, derive, uniforms
from policies.basic import Constant
from policies.policy import Actor, Policy, Seat
from policies.uniform import Uniform, drawn_actions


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


def _drawn(chances: Sequence[float], keys: Keys) -> Array:
    cumulative = np.cumsum(chances)
    return np.searchsorted(cumulative, uniforms(keys, 0, 1)[..., 0] * cumulative[-1])


class Composite(Policy):
    members: Annotated[tuple[Policy, ...], Field(min_length=1)] = Field(description="The policies to choose among.")

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        for index, member in enumerate(self.members):
            if reason := member.obstacle(economy, role):
                return f"its member {index}, {type(member).__name__}, cannot, because {reason}"
        return None


class Mixture(Composite):
    """One of `members` for each whole episode, drawn by `weights`. A player's agents share the draw.

    Examples
    --------
    >>> import policies
    >>> rules = (policies.make("taylor"), policies.make("default"))
    >>> played = policies.play("macro-v0", {"central_bank": policies.Mixture(members=rules, weights=(0.7, 0.3))})
    """

    weights: tuple[Annotated[float, Field(ge=0)], ...] = Field(description="The chance of each. They sum to 1.")

    @model_validator(mode="after")
    def _weights_are_probabilities(self) -> Self:
        if len(self.weights) != len(self.members):
            raise ValueError(f"there are {len(self.members)} members but {len(self.weights)} weights")
        if abs(sum(self.weights) - 1) > 1e-6:
            raise ValueError(f"the weights must sum to 1, not {sum(self.weights):g}")
        return self

    def drawn(self, keys: Keys) -> Array:
        """The index of the member that each key draws."""
        return _drawn(self.weights, keys)

    def start(self, seat: Seat) -> Actor:
        return dispatch(self.members, self.drawn(seat.shared_keys), seat, drawn=True)


class Correlated(Mixture):
    """A mixture whose member is picked by a signal that is drawn once an episode, for all players together."""

    signals: tuple[Annotated[float, Field(ge=0)], ...] = Field(description="The chance of each signal.")
    picks: tuple[Annotated[int, Field(ge=0)], ...] = Field(description="The member that each signal picks.")

    @model_validator(mode="after")
    def _signals_give_the_weights(self) -> Self:
        fits = len(self.picks) == len(self.signals) and max(self.picks, default=0) < len(self.members)
        if not fits or not np.allclose(np.bincount(self.picks, self.signals, len(self.members)), self.weights):
            raise ValueError("each member's weight must be the chance of the signals that pick it")
        return self

    def start(self, seat: Seat) -> Actor:
        signal = _drawn(self.signals, seat.shared_keys if seat.public_keys is None else seat.public_keys)
        return dispatch(self.members, np.array(self.picks)[signal], seat, drawn=True)


def playing_for(policy: Policy, seat: Seat, worlds: Array, places: Array) -> Actor:
    """An actor that sees the whole seat, and gives the actions `[row, part]` of the agents at `[worlds, places]`."""
    if not policy.anonymous:
        whole = policy.start(seat)
        return lambda observations, rewards: np.asarray(whole(observations, rewards))[worlds, places]
    actor = policy.start(seat.one_by_one(worlds, places))
    return lambda observations, rewards: actor(observations[worlds, places, None], rewards[worlds, places, None])[:, 0]


def as_actions(values: Array, role: Role) -> Array:
    """Whole numbers as the indices that they stand for. Anything else is left for the economy to judge."""
    return values.astype(np.int64) if role.choices and (values == values.round()).all() else values


class Independent(Mixture):
    """A mixture from which each agent draws its own member, for each whole episode."""

    def start(self, seat: Seat) -> Actor:
        chosen, groups = self.drawn(derive(seat.keys, "member")), []
        # A mixed equilibrium may have a hundred constants or intervals. Tables play them faster than as many actors.
        low, high = np.zeros((2, len(self.members), len(seat.role.default_action)))
        for index in np.flatnonzero(np.bincount(chosen.ravel())):
            member = self.members[index]
            if type(member) is Constant and not seat.masks:
                low[index] = high[index] = member.action
            elif type(member) is Uniform and not seat.masks:
                low[index], high[index] = member.low, member.high
            else:
                rows = np.nonzero(chosen == index)
                groups.append((rows, playing_for(member, seat, *rows)))
        periods, width = itertools.count(), high - low

        def act(observations: Array, rewards: Array) -> Array:
            actions, period = low.take(chosen, 0), next(periods)
            if width.any():
                actions = drawn_actions(actions, width.take(chosen, 0), seat.uniforms(period, low.shape[1]), seat)
            for rows, actor in groups:
                actions[rows] = actor(observations, rewards)
            return as_actions(actions, seat.role)

        return act


class Assigned(Composite):
    """`members[chosen[world]]` in each world, so that one batch can hold many profiles."""

    chosen: np.ndarray

    @property
    def anonymous(self) -> bool:  # type: ignore[override]
        return all(member.anonymous for member in self.members)

    def start(self, seat: Seat) -> Actor:
        return dispatch(self.members, self.chosen, seat, drawn=False)


def support(policy: Policy) -> list[tuple[Policy, float]]:
    """The policies that `policy` may draw, with their chances, heaviest first."""
    if not isinstance(policy, Mixture):
        return [(policy, 1.0)]
    pairs = zip(policy.members, policy.weights, strict=True)
    flat = [(leaf, weight * share) for member, weight in pairs if weight for leaf, share in support(member)]
    return sorted(flat, key=lambda pair: -pair[1])
