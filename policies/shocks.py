"""A match in which a parameter or a player's policy is another for some periods, or a named shock is given a push."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, ByRole, Economy
from econ_env.keyed import Keys
from econ_env.params import Params
from econ_env.shocks import ShockProcess
from policies.match import Match, make_seat
from policies.mixture import as_actions
from policies.profiles import Profile, find_player


class Shock(NamedTuple):
    periods: range
    economy: Economy  # as it is during them
    policies: Profile  # that take over during them
    innovations: Mapping[str, float] = {}  # to named shocks, in each of them


def named_shocks(economy: Economy) -> dict[str, ShockProcess]:
    table = getattr(economy.params, "shocks", None)
    return (
        {name: entry for name, entry in table if isinstance(entry, ShockProcess)} if isinstance(table, Params) else {}
    )


def moved_grids(before: Economy, after: Economy) -> list[str]:
    """The roles for which the same choice stands for another action."""
    shared = (name for name in before.roles if name in after.roles)
    return [name for name in shared if before.roles[name].action_grids != after.roles[name].action_grids]


class ShockedMatch(Match):
    """Nobody sees the shock coming. Policies that take over, and those that return, have watched all along."""

    def __init__(self, economy: Economy, profile: Profile, shock: Shock, keys: Keys) -> None:
        super().__init__(economy, profile, keys)
        self._usual, self._shock, self._stand_ins = economy, shock, []
        for name, policy in sorted(shock.policies.items(), key=lambda entry: entry[0] not in economy.roles):
            player = find_player(economy, name)
            self._stand_ins.append((player, policy.start(make_seat(economy, player, keys, self.masks(player)))))

    def _open_period(self, shocked: bool) -> None:
        economy = self._shock.economy if shocked else self._usual
        innovations = self._shock.innovations if shocked else {}
        if economy is self.economy and not innovations:
            return
        if economy is not self.economy:
            economy.reopen(self.state)
        for name, size in innovations.items():
            economy.innovate(self.state, name, size)
        self.economy, self.observations, self.legal = economy, economy.observe(self.state), economy.legal(self.state)

    def choose(self, given: Mapping[str, Array] | None = None) -> ByRole:
        self._open_period(shocked := self.period in self._shock.periods)
        actions = super().choose(given)
        for player, actor in self._stand_ins:
            role, agents = player.role, list(player.agents)
            theirs = actor(self.observations[role][:, agents], self.rewards[role][:, agents])
            if shocked:
                changed = np.array(actions[role], np.float64)
                changed[:, agents] = theirs
                actions[role] = as_actions(changed, self.economy.roles[role])
        return actions
