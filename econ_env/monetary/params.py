"""Parameters of `monetary-v0`. A period is a quarter, and steady output is 1 for each household."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from econ_env.params import MAX_AGENTS, Count, Horizon, Numbers, Params, PerAgent, Population
from econ_env.shocks import ShockProcess


class Households(Population):
    """`labor_curvature` is φ, `holding_cost` ψ, and `income_std` the deviation of a quarter's luck."""

    count: Count = 50
    labor_curvature: Annotated[float, Field(ge=0, le=20)] = 1.0
    holding_cost: Annotated[Numbers, PerAgent(gt=0, le=100)] = 0.05
    income_std: Annotated[Numbers, PerAgent(ge=0, le=1)] = 0.02


class Firms(Population):
    """`count` is M, `elasticity` ε and `adjustment_cost` θ. A single firm would be the price level, so M is above 1."""

    count: Annotated[int, Field(ge=2, le=MAX_AGENTS)] = 50
    elasticity: Annotated[float, Field(gt=1, le=50)] = 6.0
    adjustment_cost: Annotated[Numbers, PerAgent(gt=0, le=10_000)] = 94.0


class CentralBank(Params):
    """The Taylor rule's φ_π and φ_y, and the weight λ of the gap in the bank's loss."""

    inflation_response: Annotated[float, Field(ge=0, le=20)] = 1.5
    gap_response: Annotated[float, Field(ge=0, le=10)] = 0.125
    gap_weight: Annotated[float, Field(ge=0, le=100)] = 0.05


class Government(Params):
    """`purchases_share` is γ, and `repayment` φ_b, the share of the debt that a quarter's taxes pay off."""

    purchases_share: Annotated[float, Field(ge=0, le=0.9)] = 0.2
    repayment: Annotated[float, Field(ge=0, le=1)] = 0.2


class Shocks(Params):
    """The processes of a, u, s, g and d."""

    technology: ShockProcess = ShockProcess(persistence=0.9, std=0.007)
    cost: ShockProcess = ShockProcess(persistence=0.5, std=0.0015)
    stance: ShockProcess = ShockProcess(persistence=0.5, std=0.0025)
    purchases: ShockProcess = ShockProcess(persistence=0.8, std=0.01)
    deficit: ShockProcess = ShockProcess(persistence=0.0, std=0.01)

    @field_validator("*", mode="before")
    @classmethod
    def _keep_other_default(cls, given: Any, info: ValidationInfo) -> Any:
        """Setting a shock's `std` leaves it its own `persistence`, and the other way round."""
        return (
            {**dict(cls.model_fields[str(info.field_name)].default), **given} if isinstance(given, Mapping) else given
        )


class MonetaryParams(Params):
    """`discount` is β, for all roles."""

    horizon: Horizon = 100
    discount: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.99
    households: Households = Households()
    firms: Firms = Firms()
    central_bank: CentralBank = CentralBank()
    government: Government = Government()
    shocks: Shocks = Shocks()
