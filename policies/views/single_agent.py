"""An economy as one agent of a crowd meets it, so that any trainer can find that agent's best response."""

from dataclasses import replace

import numpy as np

from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.keyed import Keys
from policies.lone_deviation import deviators
from policies.match import relative_discounts
from policies.mixture import as_actions
from policies.policy import Actor, Policy, Seat
from policies.profiles import Profile
from policies.views.view import State, View


class SingleAgentView(View):
    """It has one role with one agent, who is another member of `role` in each world. All others follow `profile`.

    A trainer may learn from `peers` agents in each world at once. That is cheaper by as much, but they then move the
    others a little more.
    """

    def __init__(self, economy: Economy, profile: Profile, role: str, peers: int = 1, count: int = 1) -> None:
        self._role, self._peers, self._count = economy.roles[role], peers, count
        super().__init__(economy, profile)

    def make_roles(self) -> list[Role]:
        discount, names = float(self._role.discounts.max()), self._role.agent_names[: self._count]
        return [replace(self._role, count=self._count, discount=discount, agent_names=names)]

    def among(self, others: Profile) -> "SingleAgentView":
        """The same view, in which `others` replace the policies of their players."""
        return SingleAgentView(self.economy, {**self.profile, **others}, self._role.name, self._peers, self._count)

    def with_peers(self) -> Economy | None:
        if self._peers == 1:
            return None
        return SingleAgentView(self.economy, self.profile, self._role.name, count=self._peers)

    def agents_shown(self, role: Role, keys: Keys) -> Array:
        return deviators(self._role, keys, role.count)

    def advance(self, state: State, actions: ByRole) -> ByRole:
        role, match, shown = self._role, state.match, state.shown[self._role.name]
        weights = relative_discounts(role.discounts, match.period)[shown[1]]
        chosen = match.choose()
        whole_role = np.array(chosen[role.name], np.float64)
        whole_role[shown] = actions[role.name]
        match.apply(chosen | {role.name: as_actions(whole_role, role)})
        return {role.name: weights * match.rewards[role.name][shown]}


class EachAlone(Policy):
    """A policy that was trained for one agent of a crowd, played by each agent on its own."""

    anonymous = True
    base: Policy

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        view = SingleAgentView(economy, {}, role.name)
        return self.base.obstacle(view, view.roles[role.name])

    def start(self, seat: Seat) -> Actor:
        view = SingleAgentView(seat.economy, {}, seat.role.name)
        worlds, places = np.indices(seat.shape).reshape(2, -1)
        alone = replace(seat.one_by_one(worlds, places), economy=view, role=view.roles[seat.role.name], agents=(0,))
        actor = self.base.start(alone)

        def act(observations: Array, rewards: Array) -> Array:
            return actor(observations.reshape(len(worlds), 1, -1), rewards.reshape(-1, 1)).reshape(*seat.shape, -1)

        return act
