"""Public names that are imported on first use, so that `econ-env --help` need not load NumPy or torch."""

import importlib
import sys
from collections.abc import Callable
from typing import Any

from econ_env.errors import InputError


def exports(package: str, modules: dict[str, tuple[str, ...]]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module-level `__getattr__` that finds each name in the submodule that lists it, and a `__dir__` to match."""
    homes = {name: module for module, names in modules.items() for name in names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        try:
            value = getattr(importlib.import_module(f"{package}.{homes[name]}"), name)
        except InputError as error:
            return _stand_in(name, error)
        setattr(sys.modules[package], name, value)
        return value

    def listed() -> list[str]:
        module = sys.modules[package]
        return sorted([*module.__all__, *(name for name in vars(module) if name.startswith("__"))])

    return find, listed


def _stand_in(name: str, error: InputError) -> type:
    """For a name whose extra is not installed: `help` can list it, and using it says what to install."""

    def refuse(*arguments: Any, **keywords: Any) -> None:
        raise error

    return type(name, (), {"__doc__": str(error), "__new__": refuse, "__init_subclass__": classmethod(refuse)})
