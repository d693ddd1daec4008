"""The one way that kernels are compiled."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

from numba import njit, typeof

Function = TypeVar("Function", bound=Callable[..., Any])

ROOT = Path(__file__).parents[2]
OUR_IMPORTS = re.compile(r"^from ((?:econ_env|policies|psro|training)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A hash of the source of one of our modules, and every name that it imports which could be another."""
    path = ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text("utf-8") if path.is_file() else ""
    imported = []
    for parent, names in OUR_IMPORTS.findall(source):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z_]+\b", names))]
    return hashlib.sha256(source.encode()).digest() if source else b"", imported


@functools.cache
def source_stamp(module: str) -> str:
    """A hash of the module's source, and of all that it imports from our packages, however indirectly."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _read(name)[1]
    return hashlib.sha256(b"".join(_read(name)[0] for name in sorted(found))).hexdigest()


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached on disk and without the GIL. Dividing by zero gives infinity, as in NumPy."""

    def compile_lazily(source: Any) -> Any:
        # No kernel is called from C, and the wrapper for that is an eighth of the time that compiling takes.
        settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        try:
            compiled = njit(cache=True, **settings)(source)
        except RuntimeError:  # neither the install nor the user's cache folder can be written
            return njit(**settings)(source)
        # Numba looks only at a kernel's own file, and would keep old code for what that takes from others.
        if hasattr(compiled, "_cache"):  # not under NUMBA_DISABLE_JIT
            index = compiled._cache._cache_file
            index._source_stamp = (index._source_stamp, source_stamp(source.__module__))
        return compiled

    return compile_lazily if function is None else compile_lazily(function)


class Pinned:
    """A kernel for a caller whose arguments always have the types of its first call. Nothing checks that they do.

    Working out the types of named tuples on every call takes Numba longer than a small kernel runs.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._compiled = None if hasattr(function, "compile") else function  # as under NUMBA_DISABLE_JIT

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            self._compiled = self._function.compile(tuple(map(typeof, arguments)))
        return self._compiled(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, (self._function,)
