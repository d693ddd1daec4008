"""An economy in which some players keep to given policies, so that any trainer can train the rest."""

from dataclasses import replace

import numpy as np

from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.keyed import Keys
from policies.basic import Default
from policies.profiles import Profile, seating
from policies.views.view import State, View


class HeldPlayersView(View):
    """`economy` without the roles and agents of `held`, who play on inside it."""

    def __init__(self, economy: Economy, held: Profile) -> None:
        profile = {**dict.fromkeys(economy.roles, Default()), **held}
        self._free = {p.role: list(p.agents) for p, _ in seating(economy, profile) if p.name not in held}
        super().__init__(economy, profile)

    def make_roles(self) -> list[Role]:
        roles = []
        for name, agents in self._free.items():
            whole = self.economy.roles[name]
            names, discounts = tuple(whole.agents[index] for index in agents), tuple(whole.discounts[agents].tolist())
            roles.append(replace(whole, count=len(agents), agent_names=names, discount=discounts))
        return roles

    def agents_shown(self, role: Role, keys: Keys) -> Array:
        return np.array(self._free[role.name])

    def advance(self, state: State, actions: ByRole) -> ByRole:
        state.match.step(actions)
        return self.showing(state, state.match.rewards)


def without_held(economy: Economy, held: Profile) -> Economy:
    """What a trainer of all the others is handed."""
    return HeldPlayersView(economy, held) if held else economy
