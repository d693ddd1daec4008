"""Parameters of `beliefs-v0`. The defaults are those of the thesis's Tables 3.1, 3.3 and B.1."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from econ_env.params import FACTOR, LOG_NEAR_ONE, Count, Horizon, Numbers, Params, PerAgent, Population, usually

Return = Annotated[float, Field(gt=-1, le=100), usually(-1, 9.9, "Returns are net fractions: write 30% as 0.3.")]


class Savers(Population):
    """Each agent is a dynasty, whose every member is born with `endowment` (w0)."""

    count: Count = 4
    endowment: Annotated[Numbers, PerAgent(gt=0, le=1000)] = 1.0


class BeliefsParams(Params):
    """`good_chance` is p, `lifespan` T, `risk_aversion` θ_u and `discount` β.

    With `return_at_birth`, the endowment earns a return before any of it is consumed, as in equations 3.3 and 3.4.
    """

    horizon: Horizon = 99
    lifespan: Annotated[int, Field(ge=2, le=8)] = 3
    good_chance: Annotated[float, Field(ge=0.001, le=0.999)] = 0.7
    good_return: Return = 3.0
    bad_return: Return = -0.3
    risk_aversion: Annotated[float, Field(ge=0.1, le=10), LOG_NEAR_ONE] = 3.0
    discount: Annotated[float, Field(gt=0, le=1), FACTOR] = 0.95
    consumption_floor: Annotated[float, Field(ge=1e-9)] = 0.05
    return_at_birth: bool = False
    savers: Savers = Savers()

    @model_validator(mode="after")
    def _good_is_better(self) -> Self:
        if self.good_return <= self.bad_return:
            raise ValueError(f"good_return: must be above bad_return, {self.bad_return:g}")
        return self
