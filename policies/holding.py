"""An economy in which some players keep to given policies, so that any trainer can train the rest."""

from dataclasses import replace
from typing import Any, NamedTuple

from econ_env.economy import ByRole, Economy, Role
from econ_env.keyed import Keys
from policies.basic import Default
from policies.match import Match
from policies.profiles import Profile, seating


class State(NamedTuple):
    keys: Keys
    match: Match


class Holding(Economy[Any, State]):
    """`economy` without the roles and agents of `held`, who play on inside it."""

    def __init__(self, economy: Economy, held: Profile) -> None:
        self.economy, self.name, self.params, self.horizon = economy, economy.name, economy.params, economy.horizon
        self.endless = economy.endless  # type: ignore[misc]
        self._profile = {**dict.fromkeys(economy.roles, Default()), **held}
        self._free = {p.role: list(p.agents) for p, _ in seating(economy, self._profile) if p.name not in held}
        self.roles = {role.name: role for role in self.make_roles()}

    def make_roles(self) -> list[Role]:
        roles = []
        for name, agents in self._free.items():
            whole = self.economy.roles[name]
            names, discounts = tuple(whole.agents[own] for own in agents), tuple(whole.discounts[agents].tolist())
            roles.append(replace(whole, count=len(agents), agent_names=names, discount=discounts))
        return roles

    @property
    def batch_worlds(self) -> int:
        return self.economy.batch_worlds

    def _ours(self, arrays: ByRole) -> ByRole:
        return {name: arrays[name].take(agents, axis=1) for name, agents in self._free.items() if name in arrays}

    def reset(self, keys: Keys) -> State:
        return State(keys, Match(self.economy, self._profile, keys))

    def observe(self, state: State) -> ByRole:
        return self._ours(state.match.observations)

    def advance(self, state: State, actions: ByRole) -> ByRole:
        state.match.step(actions)
        return self._ours(state.match.rewards)

    def period(self, state: State) -> int:
        return state.match.period

    def alive(self, state: State) -> ByRole:
        return self._ours(state.match.alive)

    def legal(self, state: State) -> ByRole:
        return self._ours(state.match.legal)

    def truncated(self, state: State) -> ByRole:
        return self._ours(self.economy.truncated(state.match.state))

    def infos(self, state: State) -> ByRole:
        return self._ours(self.economy.infos(state.match.state))
