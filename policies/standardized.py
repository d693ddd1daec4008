"""A network behind a standardisation of its observations, as RLlib's MeanStdFilter leaves it."""

import numpy as np

from econ_env.economy import Array, Economy, Role
from policies.policy import Actor, Policy, Seat


class Standardized(Policy):
    """A network that sees (observation − mean) / spread, clipped. Each agent has its own row of both."""

    network: Policy
    means: np.ndarray  # [agent of the role, field]
    spreads: np.ndarray
    clip: float | None = None

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return self.network.stationary

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if not self.means.shape == self.spreads.shape == (role.count, len(role.observation_fields)):
            return f"its means and spreads are for (agents, fields) = {self.means.shape}"
        return self.network.obstacle(economy, role)

    def inputs(self, observations: Array, agents: tuple[int, ...]) -> Array:
        """What the network sees for observations `[world, agent, field]`."""
        scores = (observations - self.means[[*agents]]) / self.spreads[[*agents]]
        return (scores if self.clip is None else scores.clip(-self.clip, self.clip)).astype(np.float32)

    def start(self, seat: Seat) -> Actor:
        actor = self.network.start(seat)
        return lambda observations, rewards: actor(self.inputs(observations, seat.agents), rewards)
