"""Agent-based economies, as PettingZoo parallel environments and as batches of worlds.

>>> import econ_env
>>> env = econ_env.parallel_env("macro-v0", horizon=8)
>>> observations, infos = env.reset(seed=0)
"""

from typing import TYPE_CHECKING

from econ_env.errors import InputError, SimulationError
from econ_env.utils import lazy, shadowing

if TYPE_CHECKING:
    from econ_env.catalog import make, names, parallel_env
    from econ_env.contract import check_economy
    from econ_env.economy import Economy, Role
    from econ_env.keyed import episode_keys, normals, uniforms
    from econ_env.outside.economy import from_parallel_env
    from econ_env.outside.spiel.economy import from_open_spiel
    from econ_env.params import Params
    from econ_env.vector.env import vector_env

__version__ = "0.2.0"
__all__ = [
    "Economy",
    "InputError",
    "Params",
    "Role",
    "SimulationError",
    "check_economy",
    "episode_keys",
    "from_open_spiel",
    "from_parallel_env",
    "make",
    "names",
    "normals",
    "parallel_env",
    "uniforms",
    "vector_env",
]

if not TYPE_CHECKING:  # a checker that saw these would accept any misspelt name
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "catalog": ("make", "names", "parallel_env"),
            "contract": ("check_economy",),
            "economy": ("Economy", "Role"),
            "keyed": ("episode_keys", "normals", "uniforms"),
            "outside.economy": ("from_parallel_env",),
            "outside.spiel.economy": ("from_open_spiel",),
            "params": ("Params",),
            "vector.env": ("vector_env",),
        },
    )
shadowing.warn_if_shadowed()
