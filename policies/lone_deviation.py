"""A deviation by one agent of a role, drawn anew in each world, while the rest keep to their policy."""

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import Keys, derive, uniforms
from policies.mixture import as_actions, playing_for
from policies.policy import Actor, Policy, Seat


def drawn_places(shared_keys: Keys, agents: int, together: int) -> Array:
    first = (uniforms(derive(shared_keys, "lone"), 0, 1) * agents).astype(np.int64)
    return (first + np.arange(together)) % agents


def deviators(role: Role, keys: Keys, together: int = 1) -> Array:
    """Which agents `[world, deviator]` of the role deviate in the worlds of `keys`."""
    return drawn_places(derive(keys, "mixture", role.name), role.count, together)


class LoneDeviation(Policy):
    """`crowd` for a whole role, but `deviant` for the agent that `deviators` picks."""

    crowd: Policy
    deviant: Policy
    places: tuple[int, int] = (0, 1)  # or for this range of agents, counted on from that one

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        return self.crowd.obstacle(economy, role) or self.deviant.obstacle(economy, role)

    def start(self, seat: Seat) -> Actor:
        first, end = self.places
        places = drawn_places(seat.shared_keys, len(seat.agents), end)[:, first:]
        rows = np.arange(seat.shape[0]).repeat(end - first), places.ravel()
        crowd, deviant = self.crowd.start(seat), playing_for(self.deviant, seat, *rows)

        def act(observations: Array, rewards: Array) -> Array:
            actions = np.array(crowd(observations, rewards), np.float64)
            actions[rows] = deviant(observations, rewards)
            return as_actions(actions, seat.role)

        return act
