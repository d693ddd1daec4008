"""Finds economies, policies and trainers by name: built in, from an entry point, or as `module:object`."""

import importlib
import os
import pkgutil
import sys
from collections.abc import Mapping
from functools import cached_property, reduce
from importlib.metadata import entry_points
from typing import Any

from econ_env.errors import InputError, unknown
from econ_env.utils.shadowing import SIBLINGS


def gather(package: str, table: str) -> dict[str, Any]:
    """Merge the dicts called `table` in the subpackages of `package`: each folder declares what it adds."""
    merged: dict[str, Any] = {}
    for found in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if found.ispkg:
            merged |= getattr(importlib.import_module(f"{package}.{found.name}"), table, {})
    return merged


def import_object(reference: str) -> Any:
    """The object that `module:object` names. The working directory is searched last."""
    module, _, attribute = reference.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise InputError(f"{reference!r} is not of the form module:object, as in my_file:MyClass.")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (ImportError, AttributeError) as error:
        clash = ""
        if module in SIBLINGS and os.path.exists(f"{module}.py"):
            clash = f" Your {module}.py and econ-env's package {module!r} shadow each other: rename yours."
        raise InputError(f"Cannot import {reference!r}: {error}.{clash}") from error


def is_imported(reference: str) -> bool:
    """Whether `module:object` can be had without running any new code."""
    module, _, name = reference.partition(":")
    return module in sys.modules and name in vars(sys.modules[module])


class Registry:
    """Names of one kind of thing. Nothing is imported until it is loaded.

    `moved` gives the present name of each module that saved files may know by an earlier one.
    """

    def __init__(
        self, what: str, entry_point_group: str, built_in: Mapping[str, str], moved: Mapping[str, str] | None = None
    ) -> None:
        self.moved = dict(moved or {})
        self.what = what
        self.entry_point_group = entry_point_group
        self.built_in = dict(built_in)

    @cached_property
    def references(self) -> dict[str, str]:
        """`module:object` for each name. An entry point cannot replace a built-in name."""
        installed = entry_points(group=self.entry_point_group)
        return self.built_in | {e.name: e.value for e in installed if e.name not in self.built_in}

    def names(self) -> list[str]:
        return list(self.references)

    def load(self, name: str) -> Any:
        if name in self.built_in:
            module, _, attribute = self.built_in[name].partition(":")
            return getattr(importlib.import_module(module), attribute)
        if isinstance(name, str) and ":" in name:
            module, _, attribute = name.partition(":")
            return import_object(f"{self.moved.get(module, module)}:{attribute}")
        if name not in self.references:
            raise unknown(self.what, name, self.references)
        return import_object(self.references[name])

    def name_of(self, thing: Any) -> str:
        """The name that `load` takes for a class or function."""
        reference = f"{thing.__module__}:{thing.__qualname__}"
        return next((name for name, known in self.references.items() if known == reference), reference)
