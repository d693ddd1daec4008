"""A different policy for each agent of a role."""

from typing import Annotated

import numpy as np
from pydantic import Field

from econ_env.economy import Array, Economy, Role
from policies.policy import Actor, Policy, Seat


class ByAgent(Policy):
    """`members[agent]`, each of them anonymous, as from a network that shares no parameters."""

    members: Annotated[tuple[Policy, ...], Field(min_length=1)]

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return all(member.stationary for member in self.members)

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if len(self.members) != role.count:
            return f"it has networks for {len(self.members)} agents, and the role has {role.count}"
        return next(filter(None, (member.obstacle(economy, role) for member in self.members)), None)

    def start(self, seat: Seat) -> Actor:
        worlds = np.arange(seat.shape[0])
        actors = [
            self.members[agent].start(seat.one_by_one(worlds, np.full(len(worlds), place)))
            for place, agent in enumerate(seat.agents)
        ]

        def act(observations: Array, rewards: Array) -> Array:
            chosen = [actor(observations[:, [place]], rewards[:, [place]]) for place, actor in enumerate(actors)]
            return np.concatenate(chosen, axis=1)

        return act
