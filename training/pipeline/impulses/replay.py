"""A few episodes' actions, and the same episodes again with one part of one role's action changed."""

import numpy as np

from econ_env.economy import Array, ByRole, Economy
from econ_env.keyed import Keys
from policies.basic import Default
from policies.match import Match
from policies.profiles import Profile
from policies.trajectories import record

EPISODES = 4


class Replay:
    """`actions` are those of each period, by role, and `totals` the aggregates that they brought about."""

    def __init__(self, economy: Economy, profile: Profile) -> None:
        self._economy, self._episodes = economy, min(EPISODES, economy.batch_worlds)
        self.actions: list[ByRole] = []
        self.totals = record(
            economy, lambda keys: _Noting(economy, profile, keys, self.actions), self._episodes, 0
        ).totals

    def totals_with(self, role: str, part: int, value: float) -> dict[str, Array]:
        """The aggregates if that part is always `value`, and nobody reacts."""
        script = [period | {role: period[role].copy()} for period in self.actions]
        for period in script:
            period[role][..., part] = value
        return record(self._economy, lambda keys: _Scripted(self._economy, keys, script), self._episodes, 0).totals


class _Noting(Match):
    def __init__(self, economy: Economy, profile: Profile, keys: Keys, script: list[ByRole]) -> None:
        super().__init__(economy, profile, keys)
        self._script = script

    def apply(self, actions: ByRole) -> None:
        self._script.append(
            {name: np.array(actions[name], role.action_dtype) for name, role in self.economy.roles.items()}
        )
        super().apply(actions)


class _Scripted(Match):
    def __init__(self, economy: Economy, keys: Keys, script: list[ByRole]) -> None:
        super().__init__(economy, dict.fromkeys(economy.roles, Default()), keys)
        self._script = script

    def apply(self, actions: ByRole) -> None:
        given, roles = self._script[min(self.period, len(self._script) - 1)], self.economy.roles
        super().apply({name: role.legalised(given[name], self.legal.get(name)) for name, role in roles.items()})
