"""A whole step of one world in a single kernel, since for the PettingZoo API the calls cost more than the work."""

import numpy as np

from econ_env.economy import Array
from econ_env.macro.dynamics import advance
from econ_env.macro.observations import infos, observe
from econ_env.macro.state import Model, State
from econ_env.utils.jit import kernel


@kernel
def _end_to_end(arrays: tuple[Array, ...]) -> Array:
    size = 0
    for array in arrays:
        size += array.size
    flat, place = np.empty(size, arrays[0].dtype), 0
    for array in arrays:
        for value in array.flat:
            flat[place] = value
            place += 1
    return flat


@kernel
def step(model: Model, state: State, actions: Array) -> tuple[Array, Array, Array]:
    _, households, firms = state.pairs.shape
    first_firm = households * 2 * firms
    bank = first_firm + 2 * firms
    rewards = advance(
        model,
        state,
        actions[:first_firm].reshape(1, households, -1),
        actions[first_firm:bank].reshape(1, firms, 2),
        actions[bank : bank + 1].reshape(1, 1, 1),
        actions[bank + 1 :].reshape(1, 1, -1),
    )
    return _end_to_end(rewards), _end_to_end(observe(model, state)), _end_to_end(infos(state))
