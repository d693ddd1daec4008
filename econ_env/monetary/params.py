"""Parameters of `monetary-v0`. A period is a quarter, and steady output is 1 for each household."""

import math
import warnings
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from econ_env.params import (
    MAX_AGENTS,
    Bounded,
    Count,
    Horizon,
    Numbers,
    Params,
    PerAgent,
    Population,
    as_fraction,
    usually,
)
from econ_env.shocks import ShockProcess, warn_of_large_std

YEARLY = 400.0  # from a fraction for a quarter to per cent a year
FLOOR_UNIT = "It is in per cent a year: write 1.25% as 1.25."
ELASTICITY = usually(1.5, 50, "It is an elasticity of demand, and no markup: write a markup of 1.2 as 6.")
ROTEMBERG = usually(1, 10_000, "It is Rotemberg's cost, and no chance of keeping a price: Calvo's 0.75 is about 58.")


class Households(Population):
    """`labor_curvature` is φ, `holding_cost` ψ, and `income_std` the deviation of a quarter's luck."""

    count: Count = 50
    labor_curvature: Annotated[float, Field(ge=0, le=20)] = 1.0
    holding_cost: Annotated[Numbers, PerAgent(gt=0, le=100)] = 0.05
    income_std: Annotated[Numbers, PerAgent(ge=0, le=1), as_fraction(0.3)] = 0.02


class Firms(Population):
    """`count` is M, `elasticity` ε and `adjustment_cost` θ. A single firm would be the price level, so M is above 1."""

    count: Annotated[int, Field(ge=2, le=MAX_AGENTS)] = 50
    elasticity: Annotated[float, Field(gt=1, le=50), ELASTICITY] = 6.0
    adjustment_cost: Annotated[Numbers, PerAgent(gt=0, le=10_000), ROTEMBERG] = 94.0


class CentralBank(Params):
    """The Taylor rule's φ_π and φ_y, the weight λ of the gap in the bank's loss, and any floor on the rate.

    `rate_floor` is in per cent a year. TOML has no null, so "none" also stands for no floor.
    """

    inflation_response: Annotated[float, Field(ge=0, le=20)] = 1.5
    gap_response: Annotated[float, Field(ge=0, le=10)] = 0.125
    gap_weight: Annotated[float, Field(ge=0, le=100)] = 0.05
    rate_floor: float | None = None

    @field_validator("rate_floor", mode="before")
    @classmethod
    def _read_floor(cls, given: Any) -> float | None:
        if given is None or (isinstance(given, str) and given.lower() == "none"):
            return None
        try:
            floor = Bounded().number(given)
        except ValueError:
            raise ValueError(f'must be a finite number, in per cent a year, or "none", not {given!r:.80}') from None
        if 0 < abs(floor) < 0.05 or floor < -10:  # more likely a fraction, or basis points
            warnings.warn(f"rate_floor = {floor:g} is unusual. {FLOOR_UNIT}", stacklevel=2)
        return floor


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

    @field_validator("*")
    @classmethod
    def _check_unit(cls, process: ShockProcess, info: ValidationInfo) -> ShockProcess:
        return warn_of_large_std(process, str(info.field_name), 0.05)


class MonetaryParams(Params):
    """`discount` is β, for all roles."""

    horizon: Horizon = 100
    discount: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.99
    households: Households = Households()
    firms: Firms = Firms()
    central_bank: CentralBank = CentralBank()
    government: Government = Government()
    shocks: Shocks = Shocks()

    @model_validator(mode="after")
    def _check_floor(self) -> Self:
        floor, steady_rate = self.central_bank.rate_floor, -YEARLY * math.log(self.discount)
        if floor is not None and floor >= steady_rate:
            raise ValueError(
                f"central_bank.rate_floor must be below the steady rate, which is {steady_rate:.4g} at a discount of "
                f"{self.discount:g}, not {floor:g}: so high a floor leaves no equilibrium near the target. {FLOOR_UNIT}"
            )
        return self
