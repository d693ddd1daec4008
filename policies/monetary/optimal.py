"""Each role's linear rule in the exact equilibrium."""

from typing import Literal, cast

import numpy as np
from pydantic import Field

from econ_env.economy import Economy, Role
from econ_env.monetary.economy import Monetary
from econ_env.monetary.equilibrium import NoEquilibriumError
from econ_env.monetary.observations import COMMON, UNITS
from econ_env.monetary.state import ACTION_UNITS
from policies.policy import Actor, Policy, Seat


class Optimal(Policy):
    """The rule of whichever role it plays, in the equilibrium where the authorities that are not `held` act."""

    economies = ("monetary-v0",)
    stationary = anonymous = True
    held: tuple[Literal["central_bank", "government"], ...] = Field(
        default=(), description="The authorities that keep to 0. As one of them, the policy does so."
    )
    scale: float = Field(
        default=1.0,
        description="Multiplies the response to the six states. At 0, an agent minds only its own bonds or price.",
    )

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        try:
            cast(Monetary, economy).equilibrium(self.held)
        except NoEquilibriumError as error:
            return str(error)[0].lower() + str(error)[1:-1]
        return None

    def start(self, seat: Seat) -> Actor:
        role = seat.role.name
        weights = (cast(Monetary, seat.economy).equilibrium(self.held).rule(role) * UNITS[role] / ACTION_UNITS[role]).T
        weights[:COMMON] *= self.scale
        return lambda observations, rewards: np.clip(observations @ weights, -1.0, 1.0)
