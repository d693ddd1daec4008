"""Which agent of a role gains most by a deviation, given a gain for one random agent in each episode."""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import Keys
from policies.lone import deviators

EPISODES_EACH = 10  # with so many for each agent, their own means decide
OPENINGS = 32


class Tempted(NamedTuple):
    """One agent's gain, with a 95% interval, on episodes that played no part in picking it."""

    agent: str
    gain: float
    low: float
    high: float


def likeliest(economy: Economy, role: Role, keys: Keys, gains: Array) -> int:
    """The agent of highest mean gain. In a large role, gains are predicted from what agents observe at first."""
    agents = deviators(role, keys)[:, 0]
    if len(keys) >= EPISODES_EACH * role.count:
        counts = np.bincount(agents, minlength=role.count)
        return int(np.argmax(np.bincount(agents, gains - gains.mean(), role.count) / (counts + 1)))
    seen = economy.observe(economy.reset(keys[: min(OPENINGS, economy.batch_worlds)]))[role.name].astype(np.float64)
    usual = seen.mean(axis=0) - seen.mean(axis=(0, 1))
    traits = usual / np.maximum(seen.std(axis=(0, 1)), 1e-9)  # near 0 for a field that is only chance
    met = traits[agents]
    slopes = np.linalg.solve(met.T @ met + 0.1 * len(keys) * np.eye(traits.shape[1]), met.T @ (gains - gains.mean()))
    return int(np.argmax(traits @ slopes))
