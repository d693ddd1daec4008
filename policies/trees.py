"""What `encoding.py` shares with the code that encodes another library's objects for it."""

from typing import Any, Protocol

from econ_env.errors import InputError


class UnsavedError(InputError):
    """Stored data stands for an object that lived only in the process that wrote it."""


class TreeWriter(Protocol):
    """Turns a value into a tree of plain ones."""

    strict: bool  # whether it refuses what no other process could read

    def __call__(self, value: Any) -> Any: ...

    def class_name(self, kind: type) -> str: ...


class TreeReader(Protocol):
    """Turns such a tree back into its value."""

    def __call__(self, tree: Any) -> Any: ...

    def find(self, name: str, *, trusted: bool) -> Any: ...
