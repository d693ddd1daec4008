"""What a saver sees, and the figures that are reported."""

from typing import NamedTuple

import numpy as np

from econ_env.beliefs.state import Model, State
from econ_env.economy import Array

FIELDS = ("age", "wealth", "last_return")
INFOS = ("wealth", "consumption", "share", "return")


class Situation(NamedTuple):
    """An observation in natural units."""

    age: Array
    wealth: Array
    luck: Array


def observe(model: Model, age: int, wealth: Array, luck: Array) -> Array:
    seen = np.empty((*wealth.shape, len(FIELDS)), np.float32)
    seen[..., 0], seen[..., 1], seen[..., 2] = 2 * age / (model.lifespan - 1) - 1, np.log1p(wealth), luck
    return seen


def situation(model: Model, observations: Array) -> Situation:
    age, wealth, luck = np.moveaxis(observations, -1, 0).astype(np.float64, order="C")
    return Situation(np.rint((age + 1) / 2 * (model.lifespan - 1)).astype(np.int64), np.expm1(wealth), luck)


def infos(model: Model, state: State) -> Array:
    returns = np.select([state.luck > 0, state.luck < 0], [model.good_growth - 1, model.bad_growth - 1])
    return np.stack([state.wealth, state.consumption, state.share, returns], axis=-1)
