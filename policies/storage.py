"""Policies on disk, without pickle.

A file is in the safetensors format. Its metadata hold a format number, a checksum and the tree of `encoding.py`.
"""

import hashlib
import json
import os
import warnings
from pathlib import Path
from typing import Any

import safetensors
import safetensors.numpy

from econ_env.economy import Array
from econ_env.errors import InputError
from policies.atomic import write_atomically
from policies.encoding import ADVICE, Decoder, Encoder
from policies.policy import Policy

FORMAT = 1


def save(policy: Policy, path: str | os.PathLike[str]) -> None:
    """Write a policy to one file, without pickle.

    Parameters
    ----------
    policy
        Any `Policy`.
    path
        By convention it ends in `.safetensors`, which scenarios need.

    Examples
    --------
    >>> import policies
    >>> policies.save(policies.make("taylor", inflation_weight=2), "bank.safetensors")
    """
    if not isinstance(policy, Policy):
        raise InputError(f"Expected a Policy, not {policy!r:.60}. See policies.from_module and from_function.")
    write_atomically(path, to_bytes(policy, strict=True))


def load(path: str | os.PathLike[str], *, allow_imports: bool = False) -> Policy:
    """Read a policy that `save` wrote.

    Parameters
    ----------
    path
        The file.
    allow_imports
        Whether to import the modules that the file names, which runs their code. Without it, a class of your own must
        be imported already.

    Returns
    -------
    Policy

    Examples
    --------
    >>> import policies
    >>> policies.save(policies.make("taylor", inflation_weight=2), "bank.safetensors")
    >>> policies.load("bank.safetensors").inflation_weight
    2.0
    """
    policy = read(path, allow_imports=allow_imports)
    if not isinstance(policy, Policy):
        raise InputError(f"{path} does not hold a policy.")
    return policy


def to_bytes(value: Any, *, strict: bool = False) -> bytes:
    """Plain values, arrays and policies, nested in tuples, lists and dicts.

    A run must not end over a part of a policy that no file can hold. So unless `strict`, that is only a warning.
    """
    encode = Encoder(strict)
    tree = json.dumps(encode(value))
    if encode.gaps:
        warnings.warn(
            f"A policy holds {encode.gaps[0]}, and no file can. The rest is saved, weights included, and this process "
            f"can go on using all of it, but another may not be able to load it. {ADVICE}",
            stacklevel=1,  # one place, so that a run warns once, at its first such policy
        )
    header = {"format": FORMAT, "tree": tree, "sha256": _checksum(tree, encode.arrays)}
    return safetensors.numpy.save(encode.arrays, {"econ-env": json.dumps(header)})


def write(path: str | os.PathLike[str], value: Any) -> None:
    write_atomically(path, to_bytes(value))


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
        return Decoder(arrays, allow_imports)(json.loads(header["tree"]))
    except InputError as error:
        raise type(error)(f"Cannot open {path}: {error}") from None
    except (safetensors.SafetensorError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or was not written by econ-env: {error}.") from None


def _checksum(tree: str, arrays: dict[str, Array]) -> str:
    digest = hashlib.sha256(tree.encode())
    for key in sorted(arrays):
        digest.update(arrays[key].tobytes())
    return digest.hexdigest()
