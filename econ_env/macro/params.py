"""Parameters of `macro-v0`. The defaults are those of the paper's Table 2."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from econ_env.params import (
    RATE,
    Count,
    Discount,
    Discounts,
    Grid,
    Horizon,
    Numbers,
    Params,
    PerAgent,
    Population,
    usually,
)

MAX_PAIRS = 5_000_000


def middle(grid: tuple[float, ...]) -> float:
    """A grid's default, which is also its value at the start."""
    return grid[len(grid) // 2]


class Households(Population):
    """`skills` is ω (household × firm), `risk_aversion` γ, `labor_disutility` ν and `savings_weight` μ."""

    count: Count = 2
    skills: Annotated[float | tuple[Numbers, ...], PerAgent(ge=0, rows=True)] = 1.0
    risk_aversion: Annotated[
        Numbers, PerAgent(ge=0, lt=1), usually(0, 0.999, "This near 1, utility is all but constant.")
    ] = 0.33
    labor_disutility: Annotated[Numbers, PerAgent(ge=0)] = 0.5
    savings_weight: Annotated[Numbers, PerAgent(ge=0)] = 0.1
    discount: Discounts = 0.99
    credit_limit: Annotated[Numbers | None, PerAgent(ge=0, optional=True)] = None
    hours_grid: Annotated[tuple[float, ...], Grid(ge=0)] = (0, 240, 480, 720, 960)
    goods_grid: Annotated[tuple[float, ...], Grid(ge=0)] = (0, 6, 12, 18, 24)

    @model_validator(mode="after")
    def _defaults_can_scale(self) -> Self:
        for name in ("hours_grid", "goods_grid"):
            if middle(getattr(self, name)) == 0:
                raise ValueError(f"the middle entry of {name} scales rewards, so it must be above 0")
        return self


class Firms(Population):
    """`labor_elasticity` is α, `shock_persistence` ρ, `shock_std` σ and `inventory_cost` χ."""

    count: Count = 2
    labor_elasticity: Annotated[Numbers, PerAgent(ge=0, le=1)] = 2 / 3
    shock_persistence: Annotated[Numbers, PerAgent(ge=0, le=1)] = 0.97
    shock_mean: Annotated[Numbers, PerAgent(ge=-10, le=10)] = 0.0
    shock_std: Annotated[Numbers, PerAgent(ge=0, le=10), usually(0, 0.99, "It is in logs: write 10% as 0.1.")] = 0.1
    inventory_cost: Annotated[Numbers, PerAgent(ge=0)] = 0.1
    discount: Discounts = 0.99
    wage_grid: Annotated[tuple[float, ...], Grid(gt=0)] = (7.25, 19.65, 32.06, 44.46, 56.87)
    price_grid: Annotated[tuple[float, ...], Grid(gt=0)] = (188, 255, 322, 389, 456)


class CentralBank(Params):
    """`inflation_target` is π*, gross and yearly, and `output_weight` is λ."""

    inflation_target: Annotated[float, Field(gt=0), usually(0.9, 1.4, "It is gross: write 2% a year as 1.02.")] = 1.02
    output_weight: Annotated[float, Field(ge=0)] = 0.25
    discount: Discount = 0.99
    rate_grid: Annotated[tuple[float, ...], Grid(gt=-1), RATE] = (0.0025, 0.01625, 0.03, 0.04375, 0.0575)


class Government(Params):
    """`redistribution` is ξ. The savings weight's slope, intercept, floor and cap are α_l, β_l, l1 and l2."""

    redistribution: Annotated[float, Field(ge=0, le=1)] = 0.1
    welfare: Literal["savings", "utilitarian", "rawlsian"] = "savings"
    weight_slope: Annotated[float, Field(ge=0)] = 1.0
    weight_intercept: Annotated[float, Field(gt=0)] = 1.2
    weight_floor: Annotated[float, Field(ge=0)] = 0.001
    weight_cap: Annotated[float, Field(gt=0)] = 3.2
    wealth_groups: Count | None = None
    discount: Discount = 0.99
    tax_grid: Annotated[tuple[float, ...], Grid(ge=0, le=1)] = (0.1, 0.1675, 0.235, 0.3025, 0.37)
    credit_grid: Annotated[tuple[float, ...], Grid(gt=0)] = (1, 2, 3, 4, 5)

    @model_validator(mode="after")
    def _floor_below_cap(self) -> Self:
        if self.weight_floor > self.weight_cap:
            raise ValueError("weight_floor must be at most weight_cap")
        return self


class MacroParams(Params):
    horizon: Horizon = 40
    reward: Literal["normalized", "raw"] = "normalized"
    households: Households = Households()
    firms: Firms = Firms()
    central_bank: CentralBank = CentralBank()
    government: Government = Government()

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        households, firms, skills = self.households.count, self.firms.count, self.households.skills
        if households * firms > MAX_PAIRS:
            raise ValueError(f"households.count x firms.count must be at most {MAX_PAIRS:,}")
        for index, row in enumerate(skills if isinstance(skills, tuple) else ()):
            if isinstance(row, tuple) and len(row) != firms:
                raise ValueError(
                    f"households.skills: household_{index} has {len(row)} skills, but firms.count is {firms}; "
                    "give one skill for all firms, or one for each"
                )
        if (self.government.wealth_groups or 0) > households:
            raise ValueError(f"government.wealth_groups: must be at most households.count, {households}")
        return self
