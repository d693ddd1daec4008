"""The arrays that the kernels of `dm_game-v0` work on: the fixed model, and the state of the worlds."""

from typing import NamedTuple

import numpy as np

from econ_env.building_blocks import records
from econ_env.dm_game.params import RESERVATION_FACTORS, SHARES, DMGameParams
from econ_env.economy import Array
from econ_env.keyed import Keys
from econ_env.markets.beliefs import Beliefs, Prior, opening_beliefs
from econ_env.params import Population

BELIEVED = ("wage", "price", "dividend")
WAGE, PRICE, DIVIDEND = range(3)
TASTES = ("goods_weight", "leisure_weight", "subsistence", "discount")
TECHNOLOGY = ("productivity", "labor_elasticity", "dividend_share", "discount")


class Model(NamedTuple):
    consumers: Array  # [consumer] records of TASTES
    firms: Array  # [firm] records of TECHNOLOGY
    jobs: Array  # the grids that actions index
    factors: Array
    shares: Array


class State(NamedTuple):
    keys: Keys
    public: Array  # [world] records
    consumers: Array  # [world, consumer] records
    firms: Array  # [world, firm] records
    beliefs: Beliefs  # everyone sees the same prices, so a world has one set


def _traits(population: Population, names: tuple[str, ...]) -> Array:
    return records(population.count, **{name: population.each(name) for name in names})


def build_model(params: DMGameParams) -> Model:
    return Model(
        consumers=_traits(params.consumers, TASTES),
        firms=_traits(params.firms, TECHNOLOGY),
        jobs=np.array(params.firm_grids()["labor"], np.float64),
        factors=np.array(RESERVATION_FACTORS[params.grid]),
        shares=np.array(SHARES),
    )


def opening_state(params: DMGameParams, keys: Keys) -> State:
    worlds, consumers, firms, given = len(keys), params.consumers, params.firms, dict(params.priors)
    priors = [Prior(given[name], given[f"{name}_variance"], given[f"{name}_weight"]) for name in BELIEVED]
    return State(
        keys=keys,
        public=records(worlds, period=0, wage=0.0, price=0.0, dividend=0.0),
        consumers=records(
            (worlds, consumers.count), money=consumers.each("money"), labor=0.0, consumption=0.0, earnings=0.0
        ),
        firms=records(
            (worlds, firms.count),
            money=firms.each("money"),
            stock=firms.each("stock"),
            solvent=1.0,
            labor=0.0,
            output=0.0,
            sales=0.0,
            profit=0.0,
            wage_paid=0.0,
        ),
        beliefs=opening_beliefs(worlds, priors, None if params.memory == "all" else params.memory, params.horizon),
    )
