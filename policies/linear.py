"""An action that is linear in the observation: a simple rule, whose few weights can be searched."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field, FiniteFloat

from econ_env.economy import Array, Economy, Role
from econ_env.errors import as_clause, unknown
from econ_env.exact import Commitment
from policies.policy import Actor, Policy, Seat

Coefficient = FiniteFloat | dict[str, FiniteFloat] | tuple[FiniteFloat, ...]


def _by_part(coefficient: Coefficient, role: Role) -> Array:
    """One number for each part of the action."""
    if isinstance(coefficient, dict):
        return np.array([coefficient.get(field, 0.0) for field in role.action_fields])
    return np.full(len(role.default_action), coefficient, float)


def _misfit(name: str, coefficient: Coefficient, role: Role) -> str | None:
    fields = role.action_fields
    if isinstance(coefficient, dict):
        for field in sorted(coefficient.keys() - set(fields)):
            return f"in {name}, {as_clause(unknown('action field', field, fields))}"
    elif isinstance(coefficient, tuple) and len(coefficient) != len(role.default_action):
        return f"{name} has {len(coefficient)} numbers, and the action has {len(role.default_action)} parts"
    return None


class Linear(Policy):
    """action = constant + Σ weight × observation, clipped to the action's space.

    Both sides are in the units of their spaces. Where the action has several parts, a weight or the constant may be a
    table by action field, or a list. One number counts for every part. Whatever is left out is 0.

    Examples
    --------
    >>> import policies
    >>> rule = policies.make("linear", weights={"cost": 0.2}, constant=0.1)
    >>> played = policies.play("monetary-v0", {"central_bank": rule}, episodes=1)
    """

    stationary = anonymous = True
    weights: dict[str, Coefficient] = Field(default_factory=dict, description="By observation field.")
    constant: Coefficient = Field(default=0.0, description="The action where every observation is 0.")

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if role.choices:
            return "it needs continuous actions"
        for field in sorted(self.weights.keys() - set(role.observation_fields)):
            return f"in weights, {as_clause(unknown('observation field', field, role.observation_fields))}"
        named = {"constant": self.constant} | {f"weights.{field}": own for field, own in self.weights.items()}
        return next(filter(None, (_misfit(name, own, role) for name, own in named.items())), None)

    def coefficients(self, role: Role) -> Commitment:
        weights = [_by_part(self.weights.get(field, 0.0), role) for field in role.observation_fields]
        shape = len(weights), len(role.default_action)
        return Commitment(np.reshape(weights, shape), _by_part(self.constant, role))

    def start(self, seat: Seat) -> Actor:
        (weights, constant), (low, high) = self.coefficients(seat.role), seat.role.action_bounds
        return lambda observations, rewards: np.clip(constant + observations @ weights, low, high)


def under_commitments(economy: Economy, given: Mapping[str, Policy]) -> Economy:
    """`economy`, with exact answers for where roles keep to the linear rules among `given`, if it knows them."""
    rules = {
        name: policy.coefficients(role)
        for name, role in economy.roles.items()
        if isinstance(policy := given.get(name), Linear) and not policy.obstacle(economy, role)
    }
    return (economy._committed_to(rules) if rules else None) or economy
