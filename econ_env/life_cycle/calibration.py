"""How income, survival and patience change with age.

The values are those of Carroll's notes on solving microeconomic problems, as Econ-ARK coded them. They go back to
Carroll (1992, 1997) and Cagetti (2003). Entry t belongs to the move out of age 25 + t.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from econ_env.economy import Array
from econ_env.life_cycle.params import AGES, LifeCycleParams

SLICES = 7
RISKY_MOVES = 39  # shocks arrive at ages 26 to 64
STARTING_WEALTH = (0.17, 0.5, 0.83)


class Model(NamedTuple):
    gross_return: float
    floor: float
    growth: Array  # [age]
    survival: Array
    age_factor: Array
    permanent: Array  # the equally likely values of ψ
    transitory: Array  # 0, and then the equally likely values of ξ
    no_income_chance: float
    risk_aversion: Array  # [consumer]
    discount: Array


def slice_means(std: float) -> Array:
    """The means of equally likely slices of a lognormal with mean 1."""
    return SLICES * np.diff(special.ndtr(special.ndtri(np.linspace(0, 1, SLICES + 1)) - std))


def build_model(params: LifeCycleParams) -> Model:
    working = np.arange(RISKY_MOVES)
    log_factor = np.polyval([-6.41970e-7, 1.432955e-4, -6.659457e-3, 0.06289422], working)  # a fit to Cagetti's
    age_factor = np.concatenate([np.exp(log_factor), [0.8287214], np.full(26, 0.9902111)])
    return Model(
        gross_return=params.gross_return,
        floor=params.floor_consumption,
        growth=np.repeat([1.025, 1.01, 0.7, 1.0], [25, 14, 1, 26]),
        survival=np.repeat([1.0, 0.98438596, 0.97567062, 0.96207901, 0.93721595, 0.63095734], [40, 5, 5, 5, 5, 6]),
        age_factor=age_factor if params.age_factor else np.ones(AGES),
        permanent=slice_means(params.permanent_std),
        transitory=np.concatenate([[0.0], slice_means(params.transitory_std) / (1 - params.no_income_chance)]),
        no_income_chance=params.no_income_chance,
        risk_aversion=params.consumers.each("risk_aversion"),
        discount=params.consumers.each("discount"),
    )
