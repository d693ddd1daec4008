"""One period of a life: consumption, the return on savings, and at the end an heir."""

import math

import numpy as np

from econ_env.beliefs.state import Model, State
from econ_env.economy import Array
from econ_env.keyed import derive, uniform, uniforms
from econ_env.utils.jit import kernel


@kernel
def utility(model: Model, consumption: float) -> float:
    """Isoelastic down to the floor, and its tangent below: finite at 0, and still concave."""
    level, power = max(consumption, model.consumption_floor), 1.0 - model.risk_aversion
    scaled = level**power
    return (scaled / power if power else math.log(level)) + scaled * (consumption / level - 1.0)


@kernel
def utilities(model: Model, consumption: Array) -> Array:
    result = np.empty(consumption.size)
    for index, amount in enumerate(consumption.flat):
        result[index] = utility(model, amount)
    return result.reshape(consumption.shape)


@kernel
def grown(model: Model, savings: float, lucky: bool) -> float:
    return savings * (model.good_growth if lucky else model.bad_growth)


@kernel
def birth_wealth(model: Model, endowment: float, lucky: bool) -> float:
    return grown(model, endowment, lucky) if model.return_at_birth else endowment


def pay_first_return(model: Model, state: State, good_chance: float) -> None:
    """The return on the founders' endowments. It has a key of its own, so that it moves no later return."""
    lucky = uniforms(derive(state.return_keys, "founding"), 0, 1)[..., 0] < good_chance
    state.luck[:] = np.where(lucky, 1.0, -1.0)
    state.wealth[:] *= np.where(lucky, model.good_growth, model.bad_growth)


@kernel
def advance(model: Model, state: State, shares: Array, good_chance: float, endowments: Array) -> Array:
    dying = (state.period[0] + 1) % model.lifespan == 0
    for world in range(shares.shape[0]):
        for saver in range(shares.shape[1]):
            share, wealth = shares[world, saver, 0], state.wealth[world, saver]
            lucky = uniform(state.return_keys[world, saver], state.period[0]) < good_chance
            state.share[world, saver], state.consumption[world, saver] = share, share * wealth
            state.luck[world, saver] = 1.0 if lucky else -1.0
            if dying:
                state.wealth[world, saver] = birth_wealth(model, endowments[saver], lucky)
            else:
                state.wealth[world, saver] = grown(model, (1.0 - share) * wealth, lucky)
    state.period[0] += 1
    return utilities(model, state.consumption)
