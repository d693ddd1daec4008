"""What a run's scenario.toml says of a trainer that was given as a Python object."""

import functools
import hashlib
import inspect
import re
from typing import Any

from econ_env.registry import is_imported
from training.trainers.catalog import TRAINERS

ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def is_unnamed(name: str | None) -> bool:
    """Whether `name` stands for an object that no name can build again."""
    return name is not None and name.startswith("<")


def name_for(thing: Any) -> str:
    """A name that builds `thing` again, or else `<its kind and a digest of its settings>`."""
    source = thing if hasattr(thing, "__qualname__") else type(thing)
    name, settings = TRAINERS.name_of(source), _settings(thing)
    findable = ":" not in name or (is_imported(name) and source.__module__ != "__main__")
    if findable and not settings:
        return name
    digest = hashlib.sha256(ADDRESS.sub("", repr(settings)).encode()).hexdigest()[:8]
    return f"<{source.__module__}:{source.__qualname__} {digest}>"


def _settings(thing: Any, depth: int = 0) -> list[Any]:
    """What sets `thing` apart from others of its kind. Attributes count only if its constructor takes them."""
    if isinstance(thing, functools.partial):
        parts = [thing.func, *thing.args, *sorted(thing.keywords.items())]
    elif inspect.ismethod(thing):
        parts = [thing.__self__]
    elif inspect.isfunction(thing):
        parts = [cell.cell_contents for cell in thing.__closure__ or ()]
        parts = [part for part in parts if not isinstance(part, list | dict | set)]  # usually logs, which grow
        if "<" in thing.__qualname__:
            parts += [thing.__code__.co_code, thing.__code__.co_consts, thing.__code__.co_names, thing.__defaults__]
    elif hasattr(thing, "to_dict"):  # an RLlib config
        parts = sorted(thing.to_dict().items())
    else:
        try:
            names = list(inspect.signature(type(thing)).parameters)
        except (TypeError, ValueError):
            names = []
        parts = [(name, getattr(thing, name, getattr(thing, f"_{name}", None))) for name in names]
    return [_described(part, depth + 1) for part in parts]


def _described(value: Any, depth: int) -> Any:
    if isinstance(value, tuple | list):
        return [_described(entry, depth) for entry in value]
    if inspect.iscode(value):
        return value.co_code
    if depth < 4 and (inspect.isfunction(value) or inspect.ismethod(value) or hasattr(value, "best_response")):
        return getattr(value, "__qualname__", type(value).__qualname__), _settings(value, depth)
    return repr(value)
