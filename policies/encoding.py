"""Turns policies and plain values into a JSON tree with arrays beside it, and back, without pickle.

In the tree, `{"array": key}` stands for an array, `{"policy": name, "fields": ...}` for a policy and
`{"table": ...}` for a dict. A dict with keys that are not text is `{"pairs": ...}`. A tuple is a list where a
field's type will restore it, and elsewhere `{"tuple": ...}`. `{"function": name}` names a function, and
`{"torch": ...}` is explained in `foreign/torch_files.py`. `{"unsaved": name}` marks what no file can hold.
"""

import inspect
import re
import secrets
import sys
from typing import Any, get_origin

import numpy as np

from econ_env.catalog import OPEN_SPIEL
from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.registry import import_object, is_imported
from policies.catalog import POLICIES, policy_type
from policies.policy import Policy
from policies.trees import UnsavedError

ADVICE = (
    "A policy's fields may hold numbers, strings, NumPy arrays, torch modules, other policies, tuples or dicts of "
    "those, and functions defined at the top of a module."
)
_KEPT: dict[str, Any] = {}  # the functions and nameless things that this process has written, so it can read them


class ImportRefusedError(InputError):
    """Stored data names a module that the user has not asked to import."""


def refuse_import(name: str, allow_imports: bool, source: object = "it") -> None:
    """Stored data may name a module, but only the user can ask for it to be imported."""
    if ":" in name and not name.startswith(OPEN_SPIEL) and not allow_imports:
        raise ImportRefusedError(
            f"{source} names {name!r}, and importing that would run its code. If you trust it, pass "
            "--allow-imports (in Python, allow_imports=True)."
        )


def _is_findable(thing: Any) -> bool:
    """Whether the name of a class or function leads back to it."""
    return getattr(sys.modules.get(thing.__module__), thing.__qualname__, None) is thing


def _is_typed(annotation: Any) -> bool:
    """Whether it is a tuple whose entries all have a stated type."""
    return get_origin(annotation) is tuple and not re.search(r"\b(Any|object|list|Sequence)\b", str(annotation))


class Encoder:
    """Collects `arrays`, and in `gaps` what another process could not read. If `strict`, it refuses the worst."""

    def __init__(self, strict: bool) -> None:
        self.strict, self.arrays, self.gaps = strict, dict[str, Array](), list[str]()

    def __call__(self, value: Any, typed: bool = False) -> Any:
        """`typed` says that a field's type will turn lists back into tuples."""
        if isinstance(value, Policy):
            types = type(value).model_fields
            fields = {name: self(own, _is_typed(types[name].annotation)) for name, own in value}
            name = POLICIES.name_of(type(value))
            return {"policy": self.class_name(type(value)) if ":" in name else name, "fields": fields}
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            key = str(len(self.arrays))
            self.arrays[key] = np.asarray(value, order="C")
            return {"array": key}
        if isinstance(value, dict) and all(isinstance(key, str) for key in value):
            return {"table": {key: self(entry) for key, entry in value.items()}}
        if isinstance(value, dict):
            return {"pairs": [[self(key), self(entry)] for key, entry in value.items()]}
        if isinstance(value, list | tuple):
            entries = [self(entry, typed) for entry in value]
            return entries if typed or isinstance(value, list) else {"tuple": entries}
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        return self._object(value)

    def _object(self, value: Any) -> Any:
        if "torch" in sys.modules:
            from policies.foreign import torch_files

            if (tree := torch_files.encode(value, self)) is not None:
                return {"torch": tree}
        if inspect.isfunction(value) and _is_findable(value):
            name = f"{value.__module__}:{value.__qualname__}"
            _KEPT[name] = value
            return {"function": name}
        what = f"the function {value.__name__}" if inspect.isfunction(value) else f"a {type(value).__name__}"
        if self.strict:
            raise InputError(f"Cannot save {what} without pickle. {ADVICE}")
        return {"unsaved": self._kept(value, what)}

    def class_name(self, kind: type) -> str:
        if _is_findable(kind) or "<" not in kind.__qualname__:
            return f"{kind.__module__}:{kind.__qualname__}"
        return self._kept(kind, f"the class {kind.__name__}, which is defined inside a function")

    def _kept(self, thing: Any, what: str) -> str:
        self.gaps.append(what)
        name = next((name for name, own in list(_KEPT.items()) if own is thing), f"<{secrets.token_hex(4)}> {what}")
        _KEPT[name] = thing
        return name


class Decoder:
    def __init__(self, arrays: dict[str, Array], allow_imports: bool) -> None:
        self.arrays, self.allow_imports = arrays, allow_imports

    def __call__(self, tree: Any) -> Any:
        if isinstance(tree, list):
            return [self(entry) for entry in tree]
        if not isinstance(tree, dict):
            return tree
        if "array" in tree:
            return self.arrays[tree["array"]]
        if "table" in tree:
            return {key: self(entry) for key, entry in tree["table"].items()}
        if "pairs" in tree:
            return dict(self(tree["pairs"]))
        if "tuple" in tree:
            return tuple(self(tree["tuple"]))
        if "torch" in tree:
            from policies.foreign import torch_files

            return torch_files.decode(tree["torch"], self)
        if "function" in tree or "unsaved" in tree:
            # A class is checked for its kind before use. A function could be any, so being imported is not enough.
            return self.find(tree.get("function") or tree["unsaved"], trusted=False)
        return self._policy(tree["policy"], tree["fields"])

    def _policy(self, name: str, fields: Any) -> Policy:
        if name.startswith("<"):
            kind = self.find(name, trusted=False)
        else:
            refuse_import(name, self.allow_imports or is_imported(name))
            kind = policy_type(name)
        policy = kind.parse(self({"table": fields}), prefix=name)
        for needed in policy.imports():
            refuse_import(needed, self.allow_imports)
        return policy

    def find(self, name: str, *, trusted: bool) -> Any:
        if name in _KEPT:
            return _KEPT[name]
        if name.startswith("<"):
            raise UnsavedError(f"it holds {name.partition('> ')[2]}, and only the process that wrote it had that.")
        refuse_import(name, self.allow_imports or trusted)
        return import_object(name)
