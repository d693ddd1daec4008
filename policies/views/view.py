"""What all views share: a match of the whole economy inside, of which some agents' arrays show."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.keyed import Keys
from policies.match import Match
from policies.profiles import Profile


class State(NamedTuple):
    keys: Keys
    match: Match
    shown: dict[str, tuple[Array, Array]]  # by role, the index of the view's agents in arrays [world, agent]


class View(Economy[Any, State]):
    """Some agents of `economy`, as an economy of their own. Everyone else follows `profile`."""

    def __init__(self, economy: Economy, profile: Profile) -> None:
        self.economy, self.profile = economy, profile
        for attribute in ("name", "params", "horizon", "endless", "horizon_is_cap", "stationary"):
            setattr(self, attribute, getattr(economy, attribute))
        self.roles = {role.name: role for role in self.make_roles()}

    @abstractmethod
    def agents_shown(self, role: Role, keys: Keys) -> Array:
        """Where the agents of one of the view's roles stand in the whole economy's: `[world, agent]` or `[agent]`."""

    @property
    def batch_worlds(self) -> int:
        return self.economy.batch_worlds

    @property
    def _whole(self) -> Economy:
        return self.economy._whole

    def reset(self, keys: Keys) -> State:
        worlds = np.arange(len(keys))[:, None]
        shown = {name: (worlds, self.agents_shown(role, keys)) for name, role in self.roles.items()}
        return State(keys, Match(self.economy, self.profile, keys), shown)

    def showing(self, state: State, arrays: ByRole) -> ByRole:
        return {name: arrays[name][index] for name, index in state.shown.items() if name in arrays}

    def observe(self, state: State) -> ByRole:
        return self.showing(state, state.match.observations)

    def period(self, state: State) -> int:
        return state.match.period

    def alive(self, state: State) -> ByRole:
        return self.showing(state, state.match.alive)

    def legal(self, state: State) -> ByRole:
        return self.showing(state, state.match.legal)

    def truncated(self, state: State) -> ByRole:
        return self.showing(state, self.economy.truncated(state.match.state))

    def infos(self, state: State) -> ByRole:
        return self.showing(state, self.economy.infos(state.match.state))
