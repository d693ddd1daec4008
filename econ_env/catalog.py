"""Builds economies by id."""

from typing import Any

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.outside import from_parallel_env
from econ_env.parallel import EconomyEnv
from econ_env.registry import Registry, gather

ECONOMIES = Registry("economy", "econ_env.economies", gather("econ_env", "ECONOMIES"))


def names() -> list[str]:
    """The ids of the built-in economies and of those that installed packages add."""
    return sorted(ECONOMIES.names(), key=lambda name: (name != "macro-v0", name))


def make(name: str, /, **parameters: Any) -> Economy:
    """The batched economy called `name`, which steps many worlds at once.

    `name` may also be `module:object`, for an `Economy` subclass or for anything that returns a PettingZoo
    `ParallelEnv` when called with `parameters`.
    """
    source = ECONOMIES.load(name)
    if isinstance(source, type) and issubclass(source, Economy):
        economy = source(**parameters)
    elif callable(source):
        economy = from_parallel_env(source, **parameters)
    else:
        raise InputError(f"{name!r} is neither an Economy subclass nor a function that makes a ParallelEnv.")
    economy.name = name
    return economy


def parallel_env(name: str, /, *, render_mode: str | None = None, **parameters: Any) -> EconomyEnv:
    """The economy called `name` as a PettingZoo `ParallelEnv`.

    The keywords are the keys of a scenario's `[economy]` table. `render_mode` is "ansi" or "human".
    """
    return EconomyEnv(make(name, **parameters), render_mode)
