"""Holds linear algebra to one thread.

Our matrices are too small to share out, and idle threads spin on cores that others need. And a sum that is split
between threads is rounded differently, which would make results depend on the number of cores.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator

import scipy.linalg.cython_blas  # noqa: F401 (Numba's matrix products use it; loaded now, its threads can be limited)
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: list[None] = []
_limit = contextlib.ExitStack()


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it holds until the last of the threads that asked for it is done."""
    with _lock:
        if not _holders:
            _limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _limit.close()
