"""Policies on disk, without pickle.

A file is in the safetensors format. Its metadata hold a format number, a checksum and a JSON tree, in
which `{"array": key}` stands for a tensor, `{"policy": name, "fields": ...}` for a policy and
`{"table": ...}` for a dict. A dict with keys that are not text is `{"pairs": ...}`. A tuple is a list where a
field's type will restore it, and elsewhere `{"tuple": ...}`.
"""

import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any, get_origin

import numpy as np
import safetensors
import safetensors.numpy

from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.registry import is_imported
from policies.atomic import write_atomically
from policies.catalog import POLICIES, policy_type
from policies.policy import Policy

FORMAT = 1


class ImportRefusedError(InputError):
    """Stored data names a module that the user has not asked to import."""


def save(policy: Policy, path: str | os.PathLike[str]) -> None:
    """Write `policy` to one file, by convention `*.safetensors`."""
    write(path, policy)


def load(path: str | os.PathLike[str], *, allow_imports: bool = False) -> Policy:
    """Read a policy. One of a user's own class needs that class imported already, or `allow_imports`."""
    policy = read(path, allow_imports=allow_imports)
    if not isinstance(policy, Policy):
        raise InputError(f"{path} does not hold a policy.")
    return policy


def write(path: str | os.PathLike[str], value: Any) -> None:
    """Write plain values, arrays and policies, nested in tuples, lists and dicts."""
    arrays: dict[str, Array] = {}
    tree = json.dumps(_encode(value, arrays))
    header = {"format": FORMAT, "tree": tree, "sha256": _checksum(tree, arrays)}
    write_atomically(path, safetensors.numpy.save(arrays, {"econ-env": json.dumps(header)}))


def read(path: str | os.PathLike[str], *, allow_imports: bool = False) -> Any:
    """What `write` wrote."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header = json.loads(file.metadata()["econ-env"])
            arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118 (not a dict)
        if header["format"] > FORMAT:
            raise InputError(f"it has format {header['format']}, from a newer econ-env. Upgrade to open it.")
        if header["sha256"] != _checksum(header["tree"], arrays):
            raise ValueError("its checksum is wrong")
        return _decode(json.loads(header["tree"]), arrays, allow_imports)
    except InputError as error:
        raise type(error)(f"Cannot open {path}: {error}") from None
    except (safetensors.SafetensorError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or was not written by econ-env: {error}.") from None


def _checksum(tree: str, arrays: dict[str, Array]) -> str:
    digest = hashlib.sha256(tree.encode())
    for key in sorted(arrays):
        digest.update(arrays[key].tobytes())
    return digest.hexdigest()


def _encode(value: Any, arrays: dict[str, Array], typed: bool = False) -> Any:
    """`typed` says that a field's type will turn lists back into tuples."""
    if isinstance(value, Policy):
        types = type(value).model_fields
        fields = {name: _encode(own, arrays, _is_typed(types[name].annotation)) for name, own in value}
        return {"policy": POLICIES.name_of(type(value)), "fields": fields}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        key = str(len(arrays))
        arrays[key] = np.asarray(value, order="C")
        return {"array": key}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"table": {key: _encode(entry, arrays) for key, entry in value.items()}}
    if isinstance(value, dict):
        return {"pairs": [[_encode(key, arrays), _encode(entry, arrays)] for key, entry in value.items()]}
    if isinstance(value, list | tuple):
        entries = [_encode(entry, arrays, typed) for entry in value]
        return entries if typed or isinstance(value, list) else {"tuple": entries}
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    raise InputError(
        f"Cannot save a {type(value).__name__} without pickle. A policy's fields may hold numbers, strings, "
        "NumPy arrays, other policies, and tuples or dicts of those."
    )


def _is_typed(annotation: Any) -> bool:
    """Whether it is a tuple whose entries all have a stated type."""
    return get_origin(annotation) is tuple and not re.search(r"\b(Any|object|list|Sequence)\b", str(annotation))


def _decode(tree: Any, arrays: dict[str, Array], allow_imports: bool) -> Any:
    if isinstance(tree, list):
        return [_decode(entry, arrays, allow_imports) for entry in tree]
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return arrays[tree["array"]]
    if "table" in tree:
        return {key: _decode(entry, arrays, allow_imports) for key, entry in tree["table"].items()}
    if "pairs" in tree:
        return dict(_decode(tree["pairs"], arrays, allow_imports))
    if "tuple" in tree:
        return tuple(_decode(tree["tuple"], arrays, allow_imports))
    refuse_import(tree["policy"], allow_imports or is_imported(tree["policy"]))
    fields = _decode({"table": tree["fields"]}, arrays, allow_imports)
    policy = policy_type(tree["policy"]).parse(fields, prefix=tree["policy"])
    for name in policy.imports():
        refuse_import(name, allow_imports)
    return policy


def refuse_import(name: str, allow_imports: bool, source: object = "it") -> None:
    """Stored data may name a module, but only the user can ask for it to be imported."""
    if ":" in name and not allow_imports:
        raise ImportRefusedError(
            f"{source} names {name!r}, and importing that would run its code. If you trust it, pass "
            "--allow-imports (in Python, allow_imports=True)."
        )
