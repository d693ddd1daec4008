"""Parameters of `savings-v0`. The two calibrations are those of Palmer (2015), chapters 3 and 2."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from econ_env.params import FACTOR, LOG_NEAR_ONE, Horizon, Numbers, Params, PerAgent, Population

GROSS_RETURNS = {"allen_carroll": 1.0, "palmer": 1.03}


class Consumers(Population):
    """`risk_aversion` is ρ, `discount` β and `starting_savings` S₀."""

    risk_aversion: Annotated[Numbers, PerAgent(ge=0.1, le=10), LOG_NEAR_ONE] = 3.0
    discount: Annotated[Numbers, PerAgent(gt=0, le=0.999), FACTOR] = 0.95
    starting_savings: Annotated[Numbers, PerAgent(ge=0, le=100)] = 1.0


class SavingsParams(Params):
    """`gross_return` is R, and `income_std` is σ, that of log income. Unset, they follow the calibration."""

    horizon: Horizon = 100
    calibration: Literal["allen_carroll", "palmer"] = "allen_carroll"
    gross_return: Annotated[float, Field(ge=0.5, le=2)] | None = None
    income_std: Annotated[float, Field(ge=0.01, le=1)] | None = None
    income_points: Annotated[int, Field(ge=2, le=1000)] | None = None
    floor_consumption: Annotated[float, Field(ge=0.05, le=0.5)] = 0.25
    restart_every: Horizon | None = None
    consumers: Consumers = Consumers()

    @property
    def return_on_savings(self) -> float:
        return self.gross_return or GROSS_RETURNS[self.calibration]

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        for name in ("income_std", "income_points"):
            if self.calibration != "palmer" and getattr(self, name) is not None:
                raise ValueError(f'{name}: describes lognormal income, so it needs calibration = "palmer"')
        if (patience := self.return_on_savings * self.consumers.each("discount").max()) >= 1:
            raise ValueError(
                f"gross_return x consumers.discount must be below 1, not {patience:g}: "
                "a more patient consumer saves without limit"
            )
        return self
