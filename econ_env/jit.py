"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached on disk and without the GIL. Dividing by zero gives infinity, as in NumPy."""

    def compile_lazily(source: Any) -> Any:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return njit(cache=True, **settings)(source)
        except RuntimeError:  # neither the install nor the user's cache folder can be written
            return njit(**settings)(source)

    return compile_lazily if function is None else compile_lazily(function)
