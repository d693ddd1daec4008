"""What the agents of `monetary-v0` see: each figure over a fixed unit, so that a linear rule stays linear."""

import numpy as np

from econ_env.economy import Array, bounded
from econ_env.monetary.state import DEBT, STATES
from econ_env.utils.jit import kernel

# Each unit is near its figure's spread at the default parameters. They are the same at any others, so that a policy
# means the same in every calibration.
STATE_UNITS = np.array([0.015, 0.002, 0.003, 0.015, 0.01, 0.015])
BONDS_UNIT, RELATIVE_PRICE_UNIT = 0.04, 0.01
UNITS = {
    "household": np.append(STATE_UNITS, BONDS_UNIT),
    "firm": np.append(STATE_UNITS, RELATIVE_PRICE_UNIT),
    "central_bank": STATE_UNITS,
    "government": STATE_UNITS,
}
COMMON = len(STATES)  # the fields that everybody sees come first


def observed_trait(values: Array) -> Array:
    """A cost `[agent, 1]` as the logarithm of its ratio to the geometric mean, or `[agent, 0]` if all have the same."""
    logs = np.log(values)[:, None]
    return (logs - logs.mean()).clip(-10, 10).astype(np.float32)[:, : int(np.ptp(values) > 0)].copy()


@kernel
def observe_states(shocks: Array, debt: Array) -> Array:
    """An authority's observations `[world, 1, state]`."""
    seen = np.empty((len(debt), 1, COMMON), np.float32)
    for world in range(len(debt)):
        for shock in range(DEBT):
            seen[world, 0, shock] = bounded(shocks[world, shock] / STATE_UNITS[shock])
        seen[world, 0, DEBT] = bounded(debt[world] / STATE_UNITS[DEBT])
    return seen


@kernel
def observe_crowd(states: Array, positions: Array, centres: Array, unit: float, traits: Array) -> Array:
    """Observations `[world, agent, field]`: the `states`, the agent's position less its world's centre, its trait."""
    seen = np.empty((*positions.shape, COMMON + 1 + traits.shape[1]), np.float32)
    scale = 1.0 / unit
    for world in range(positions.shape[0]):
        for agent in range(positions.shape[1]):
            for field in range(COMMON):
                seen[world, agent, field] = states[world, 0, field]
            seen[world, agent, COMMON] = bounded((positions[world, agent] - centres[world]) * scale)
            if traits.shape[1]:
                seen[world, agent, COMMON + 1] = traits[agent, 0]
    return seen
