"""Parameters of `market_game-v0`. The defaults are those of the paper's section 5."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from econ_env.params import FACTOR, Count, Horizon, Numbers, Params, PerAgent, Population

HARVEST = 2
RICHEST = 256  # the yardsticks follow wealth this far
MODELS = {
    1: {"surplus_utility": 0.0, "harvest_chance": 0.25, "discount": 0.9},
    2: {"surplus_utility": 0.5, "harvest_chance": 0.5, "discount": 0.75},
}


class Traders(Population):
    count: Count = 4
    initial_wealth: Annotated[Numbers, PerAgent(ge=0, le=100)] = 1.0


class MarketGameParams(Params):
    """`surplus_utility` is α, `harvest_chance` γ and `discount` β. `model` supplies those that are not given."""

    horizon: Horizon = 100
    model: Annotated[int, Field(ge=1, le=2)] = 1
    price: Literal["fixed", "market"] = "fixed"
    surplus_utility: Annotated[float, Field(ge=0, le=1)] = MODELS[1]["surplus_utility"]
    harvest_chance: Annotated[float, Field(gt=0, le=0.5)] = MODELS[1]["harvest_chance"]
    discount: Annotated[float, Field(ge=0, le=0.99), FACTOR] = MODELS[1]["discount"]
    traders: Traders = Traders()

    @model_validator(mode="before")
    @classmethod
    def _fill_in_the_model(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("model") in (2, "2"):
            return MODELS[2] | dict(values)
        return values

    @model_validator(mode="after")
    def _wealth_settles(self) -> Self:
        if self.surplus_utility == 0 and self.harvest_chance > 0.49:
            raise ValueError(
                "harvest_chance: must be at most 0.49 when surplus_utility is 0, "
                "or the best policy's wealth does not settle"
            )
        return self

    @model_validator(mode="after")
    def _the_market_can_open(self) -> Self:
        if self.price == "market" and not self.traders.each("initial_wealth").any():
            raise ValueError('traders.initial_wealth: somebody must hold money when price is "market"')
        return self
