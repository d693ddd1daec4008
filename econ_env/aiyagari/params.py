"""Parameters of `aiyagari-v0`. The defaults are those of Aiyagari (1994), with his largest income risk."""

from typing import Annotated

from pydantic import Field, field_validator

from econ_env.params import LOG_NEAR_ONE, Count, Horizon, Numbers, Params, PerAgent, Population, as_fraction
from econ_env.shocks import ShockProcess, warn_of_large_std

Tax = Annotated[float, Field(ge=0, lt=1)]


class Households(Population):
    """`risk_aversion` is γ, `borrowing_limit` D, and `income_persistence` and `income_std` are ρ and σ of log z."""

    count: Count = 100
    risk_aversion: Annotated[Numbers, PerAgent(ge=0.1, le=10), LOG_NEAR_ONE] = 3.0
    discount: Annotated[Numbers, PerAgent(ge=0.7, le=0.995)] = 0.96
    borrowing_limit: Annotated[Numbers, PerAgent(ge=0, le=100)] = 0.0
    income_persistence: Annotated[Numbers, PerAgent(ge=0, le=0.98)] = 0.9
    income_std: Annotated[Numbers, PerAgent(ge=0.01, le=1)] = 0.4
    income_states: Annotated[int, Field(ge=2, le=25)] = 7


class Technology(ShockProcess):
    """The logarithm of the factor that multiplies `productivity`."""

    persistence: Annotated[float, Field(gt=-1, lt=1)] = Field(default=0.8, description="The share that lasts a year.")


class Shocks(Params):
    """Aggregate risk, as in Krusell and Smith (1998). By default there is none."""

    technology: Technology = Technology()

    @field_validator("technology")
    @classmethod
    def _check_unit(cls, process: Technology) -> Technology:
        return warn_of_large_std(process, "technology", 0.1)


class AiyagariParams(Params):
    """`productivity` is A, `capital_share` α and `depreciation` δ. Both taxes come back as equal transfers.

    `progressivity` is τ_p: wages after tax go with z^(1−τ_p), and their total stays as it is.
    """

    horizon: Horizon = 200
    productivity: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    capital_share: Annotated[float, Field(ge=0.05, le=0.7)] = 0.36
    depreciation: Annotated[float, Field(ge=0, le=1), as_fraction(0.3)] = 0.08
    labor_tax: Tax = 0.0
    capital_tax: Tax = 0.0
    households: Households = Households()
    progressivity: Tax = 0.0
    shocks: Shocks = Shocks()
