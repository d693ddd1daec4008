"""Parameters of `dm_game-v0`. The defaults are those of the paper's Tables 2, 4 and 12 to 16."""

from numbers import Integral
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from econ_env.params import MAX_HORIZON, Count, Discounts, Horizon, Numbers, Params, PerAgent, Population

MAX_PRICE = 1e12
"""Nobody bids more. A dwindling stock or a one-period memory could otherwise drive a price to overflow."""

RESERVATION_FACTORS = {"small": (0.8, 1.0, 1.2), "big": (0.1, 0.55, 1.0, 1.45, 1.9)}
SHARES = (0.0, 0.5, 1.0)

Amounts = Annotated[Numbers, PerAgent(ge=0, le=1e9)]
Price = Annotated[float, Field(gt=0, le=MAX_PRICE)]
Size = Annotated[float, Field(ge=0, le=MAX_PRICE)]
Grids = dict[str, tuple[float, ...]]


def _checked_memory(value: Any) -> int | str:
    if isinstance(value, Integral) and not isinstance(value, bool) and 1 <= int(value) <= MAX_HORIZON:
        return int(value)
    if isinstance(value, str) and value == "all":
        return value
    raise ValueError(f'must be "all" or a whole number of periods from 1 to {MAX_HORIZON:,}, not {value!r:.80}')


class Consumers(Population):
    """`goods_weight` is δ0, `leisure_weight` δ1, `subsistence` b and `discount` β."""

    count: Count = 10
    money: Amounts = 1.0
    goods_weight: Amounts = 3.0
    leisure_weight: Amounts = 0.5
    subsistence: Annotated[Numbers, PerAgent(gt=0, le=1)] = 0.5
    discount: Discounts = 0.95


class Firms(Population):
    """`productivity` is δ0, `labor_elasticity` δ1, `dividend_share` κ and `discount` μ."""

    count: Count = 3
    money: Amounts = 100.0
    stock: Amounts = 0.0
    productivity: Amounts = 1.0
    labor_elasticity: Annotated[Numbers, PerAgent(gt=0, le=1)] = 1.0
    dividend_share: Annotated[Numbers, PerAgent(ge=0, le=1)] = 0.5
    discount: Discounts = 0.95


class Priors(Params):
    """Each belief's opening mean and variance, and how many observations that mean counts for."""

    wage: Price = 1.0
    wage_variance: Size = 0.5
    wage_weight: Size = 10.0
    price: Price = 1.0
    price_variance: Size = 0.5
    price_weight: Size = 10.0
    dividend: Size = 0.0
    dividend_variance: Size = 0.01
    dividend_weight: Size = 0.0


class DMGameParams(Params):
    horizon: Horizon = 1000
    memory: Annotated[Any, PlainValidator(_checked_memory)] = "all"
    grid: Literal["small", "big"] = "small"
    consumers: Consumers = Consumers()
    firms: Firms = Firms()
    priors: Priors = Priors()

    def consumer_grids(self) -> Grids:
        """The values of l, ω and θ."""
        return {"labor": (0, 1), "wage_factor": RESERVATION_FACTORS[self.grid], "spending_share": SHARES}

    def firm_grids(self) -> Grids:
        """The values of l, γ, λ and ψ. Jobs are whole, so quarters of the workforce round down."""
        jobs, factors = tuple(self.consumers.count * n // 4 for n in range(5)), RESERVATION_FACTORS[self.grid]
        return {"labor": jobs, "wage_factor": factors, "price_factor": factors, "selling_share": SHARES}
