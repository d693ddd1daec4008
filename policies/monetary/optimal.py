"""Each role's rule in the exact equilibrium: a linear one, or that of time iteration where the rate has a floor."""

from collections.abc import Collection
from typing import Literal, cast

import numpy as np
from pydantic import Field

from econ_env.economy import Array, Economy, Role
from econ_env.errors import as_clause
from econ_env.exact import Commitment
from econ_env.monetary.economy import Monetary
from econ_env.monetary.equilibrium import Equilibrium, NoEquilibriumError
from econ_env.monetary.first_order import AUTHORITIES
from econ_env.monetary.observations import COMMON, UNITS
from econ_env.monetary.state import ACTION_UNITS
from econ_env.monetary.time_iteration import GRID_SHOCKS
from policies.policy import Actor, Policy, Seat


class Optimal(Policy):
    """The rule of whichever role it plays, in the equilibrium where the authorities that are not `held` act.

    With a floor on the rate, the only equilibrium known is that in which both are held. Households and firms then
    follow it even if `held` is empty, and an authority has no rule unless it is held.
    """

    economies = ("monetary-v0",)
    stationary = anonymous = _is_interior = True
    held: tuple[Literal["central_bank", "government"], ...] = Field(
        default=(), description="The authorities that keep to 0. As one of them, the policy does so."
    )
    committed: dict[Literal["central_bank", "government"], tuple[tuple[float, ...], ...]] = Field(
        default_factory=dict,
        description="For a held authority that keeps to a linear rule instead: its weights, a row for each state.",
    )
    scale: float = Field(
        default=1.0,
        description="Multiplies the response to the six states. At 0, an agent minds only its own bonds or price.",
    )

    def _among_passive(self, economy: Economy, roles: Collection[str]) -> Policy | None:
        if not set(roles) <= AUTHORITIES.keys():
            return None
        if cast(Monetary, economy).has_floor:
            return self
        committed = {name: tuple(map(tuple, rule.weights.tolist())) for name, rule in economy._commitments.items()}
        held = tuple(name for name in AUTHORITIES if name in roles)
        return self.model_copy(update={"held": held, "committed": committed})

    def _equilibrium(self, economy: Monetary) -> Equilibrium:
        rules = {str(name): Commitment(np.array(weights), np.zeros(1)) for name, weights in self.committed.items()}
        bound = economy._committed_to(rules) if rules else None
        return (bound or economy).equilibrium(self.held)

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        economy = cast(Monetary, economy)
        try:
            if self.committed or not economy.has_floor:
                self._equilibrium(economy)
            elif self.held or role.name in AUTHORITIES:
                economy.nonlinear_equilibrium(self.held)
            else:
                economy.nonlinear_equilibrium(AUTHORITIES)
        except NoEquilibriumError as error:
            return as_clause(error)
        return None

    def start(self, seat: Seat) -> Actor:
        economy, role = cast(Monetary, seat.economy), seat.role.name
        if economy.has_floor:
            return self._start_with_floor(economy, seat.role)
        weights = (self._equilibrium(economy).rule(role) * UNITS[role] / ACTION_UNITS[role]).T
        weights[:COMMON] *= self.scale
        return lambda observations, rewards: np.clip(observations @ weights, -1.0, 1.0)

    def _start_with_floor(self, economy: Monetary, role: Role) -> Actor:
        """Time iteration's consumption or inflation, plus the linear answer to the agent's own bonds or price."""
        self.check(economy, role)
        if role.name in AUTHORITIES:
            return lambda observations, rewards: np.zeros((*observations.shape[:2], len(role.action_fields)))
        exact = economy.nonlinear_equilibrium(AUTHORITIES)
        on_position = exact.first_order.rule(role.name)[0, COMMON]

        def act(observations: Array, rewards: Array) -> Array:
            figures = observations * UNITS[role.name]
            states, position = figures[..., : len(GRID_SHOCKS)], figures[..., COMMON]
            if (states == states[:, :1]).all():  # as in play, where a world's agents all see the same
                states = states[:, :1]
            quarter = exact.at(states)
            common = quarter.consumption if role.name == "household" else quarter.inflation
            choice = self.scale * common + on_position * position
            return np.clip(choice / ACTION_UNITS[role.name], -1.0, 1.0)[..., None]

        return act
