"""A network that gives the location and the scale of a normal draw in the action's own units, as TorchRL's do."""

import itertools
from typing import Literal

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.errors import SimulationError
from econ_env.keyed import normals
from policies.foreign.module import FromModule
from policies.policy import Actor, Policy, Seat


class Gaussian(Policy):
    """It draws x = loc + scale ε, where the network's outputs are loc and then s, and

        scale = max(f(s + scale_shift) + scale_offset, scale_floor).

    The action is x, or low + (high − low) (1 + tanh x) / 2 if there is a `squash`, clipped to its space.
    """

    anonymous = True
    network: FromModule
    scale_function: Literal["softplus", "exp"] = "exp"  # f
    scale_shift: float = 0.0
    scale_offset: float = 0.0
    scale_floor: float = 0.0
    squash: np.ndarray | None = None  # low and high, [2, part]
    greedy: bool = False  # whether ε is 0

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return self.network.stationary

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        return "its actions are continuous" if role.choices else self.network.obstacle(economy, role)

    def loc_and_scale(self, outputs: Array) -> tuple[Array, Array]:
        loc, raw = np.split(outputs.astype(np.float64), 2, axis=-1)
        raw = raw + self.scale_shift
        positive = np.logaddexp(0, raw) if self.scale_function == "softplus" else np.exp(raw)
        return loc, np.maximum(positive + self.scale_offset, self.scale_floor)

    def start(self, seat: Seat) -> Actor:
        network, periods = self.network.network_for(seat.role), itertools.count()

        def act(observations: Array, rewards: Array) -> Array:
            drawn, scale = self.loc_and_scale(network(observations).reshape(*seat.shape, -1))
            if not self.greedy:
                drawn = drawn + scale * normals(seat.keys, next(periods), drawn.shape[2])
            if np.isnan(drawn).any():
                raise SimulationError(f"A network's output for {seat.role.name} is not finite.")
            if self.squash is not None:
                low, high = self.squash
                drawn = low + (high - low) * (1 + np.tanh(drawn)) / 2
            return drawn.clip(*seat.role.action_bounds)

        return act
