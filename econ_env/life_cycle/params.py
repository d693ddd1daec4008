"""Parameters of `life_cycle-v0`."""

from typing import Annotated

from pydantic import Field

from econ_env.params import LOG_NEAR_ONE, Numbers, Params, PerAgent, Population, as_fraction

FIRST_AGE, AGES = 25, 66


class Consumers(Population):
    """`risk_aversion` is ρ and `discount` β, which the age factor multiplies."""

    risk_aversion: Annotated[Numbers, PerAgent(ge=0.1, le=10), LOG_NEAR_ONE] = 4.0
    discount: Annotated[Numbers, PerAgent(ge=0.5, le=1.2)] = 1.0


class LifeCycleParams(Params):
    """The two deviations are those of the logs of ψ and θ. `solver_points` is the size of the solver's grid."""

    horizon: Annotated[int, Field(ge=1, le=AGES)] = AGES
    gross_return: Annotated[float, Field(ge=0.8, le=1.2)] = 1.03
    permanent_std: Annotated[float, Field(ge=0, le=0.5)] = 0.1
    transitory_std: Annotated[float, Field(ge=0, le=0.9)] = 0.1
    no_income_chance: Annotated[float, Field(ge=0, le=0.5), as_fraction(0.2)] = 0.005
    age_factor: bool = True
    floor_consumption: Annotated[float, Field(ge=1e-6, le=0.5)] = 0.25
    solver_points: Annotated[int, Field(ge=10, le=2000)] = 100
    consumers: Consumers = Consumers()
