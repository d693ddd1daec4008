"""An economy as one agent of a crowd meets it, so that any trainer can find that agent's best response."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.keyed import Keys
from policies.lone import Lone, deviators
from policies.match import Match, relative_discounts
from policies.policy import Actor, Policy, Seat
from policies.profiles import Profile


class _Steered(Policy):
    """Takes the actions that have been left in `mailbox`."""

    anonymous = True
    mailbox: Any

    def start(self, seat: Seat) -> Actor:
        return lambda observations, rewards: self.mailbox.pop()


class State(NamedTuple):
    keys: Keys
    match: Match
    places: Array  # [world, agent]: where our agents stand in their role
    mailbox: list[Array]


class OneOfMany(Economy[Any, State]):
    """It has one role with one agent, who is another member of `role` in each world. All others follow `profile`.

    A trainer may learn from up to `at_once` agents in each world, each on its own reward; see `widened`.
    """

    def __init__(self, economy: Economy, profile: Profile, role: str, at_once: int = 1, count: int = 1) -> None:
        self.economy, self.profile, self.at_once, self._role = economy, profile, at_once, economy.roles[role]
        self.name, self.params, self.horizon = economy.name, economy.params, economy.horizon
        self.endless = economy.endless  # type: ignore[misc]
        discount, names = float(self._role.discounts.max()), self._role.agent_names[:count]
        self.roles = {role: replace(self._role, count=count, discount=discount, agent_names=names)}

    def widened(self) -> "OneOfMany":
        """The same with `at_once` agents. It is cheaper by that much, but they then move the others a little more."""
        return OneOfMany(self.economy, self.profile, self._role.name, self.at_once, self.at_once)

    def make_roles(self) -> list[Role]:
        return list(self.roles.values())

    @property
    def batch_worlds(self) -> int:
        return self.economy.batch_worlds

    def reset(self, keys: Keys) -> State:
        name, count, mailbox = self._role.name, self.roles[self._role.name].count, list[Array]()
        lone = Lone(crowd=self.profile[name], deviant=_Steered(mailbox=mailbox), together=count)
        match = Match(self.economy, {**self.profile, name: lone}, keys)
        return State(keys, match, deviators(self._role, keys, count), mailbox)

    def _ours(self, state: State, arrays: ByRole) -> ByRole:
        name, worlds = self._role.name, np.arange(len(state.keys))[:, None]
        return {name: arrays[name][worlds, state.places]} if name in arrays else {}

    def observe(self, state: State) -> ByRole:
        return self._ours(state, state.match.observations)

    def advance(self, state: State, actions: ByRole) -> ByRole:
        role, match = self._role, state.match
        weights = relative_discounts(role.discounts, match.period)[state.places]
        state.mailbox.append(actions[role.name].reshape(state.places.size, 1, -1))
        match.step()
        return {role.name: weights * self._ours(state, match.rewards)[role.name]}

    def period(self, state: State) -> int:
        return state.match.period

    def alive(self, state: State) -> ByRole:
        return self._ours(state, state.match.alive)

    def legal(self, state: State) -> ByRole:
        return self._ours(state, state.match.legal)

    def truncated(self, state: State) -> ByRole:
        return self._ours(state, self.economy.truncated(state.match.state))

    def infos(self, state: State) -> ByRole:
        return self._ours(state, self.economy.infos(state.match.state))


class Solo(Policy):
    """A policy that was trained for one agent of a crowd, played by each agent on its own."""

    anonymous = True
    base: Policy

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        alone = OneOfMany(economy, {}, role.name)
        return self.base.obstacle(alone, alone.roles[role.name])

    def start(self, seat: Seat) -> Actor:
        alone, (worlds, places) = OneOfMany(seat.economy, {}, seat.role.name), np.indices(seat.shape).reshape(2, -1)
        own = replace(seat.one_by_one(worlds, places), economy=alone, role=alone.roles[seat.role.name], agents=(0,))
        actor = self.base.start(own)

        def act(observations: Array, rewards: Array) -> Array:
            return actor(observations.reshape(len(worlds), 1, -1), rewards.reshape(-1, 1)).reshape(*seat.shape, -1)

        return act
