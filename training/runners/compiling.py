"""Watches Numba compile, so that a first run can say why it is slow and bill no method for it."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from numba.core import event


class _TimeLost(threading.local):
    depth = 0
    since = 0.0
    seconds = 0.0


_lost = _TimeLost()
_notices: list[Callable[[], None]] = []


class _LockTimer(event.Listener):
    """Numba takes one lock to compile or load a kernel, and takes it again for each kernel that that one calls."""

    def on_start(self, _: event.Event) -> None:
        if _lost.depth == 0:
            _lost.since = time.perf_counter()
        _lost.depth += 1

    def on_end(self, _: event.Event) -> None:
        _lost.depth -= 1
        if _lost.depth == 0:
            _lost.seconds += time.perf_counter() - _lost.since


class _Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        announce()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compiler_lock", _LockTimer())
event.register("numba:compile", _Announcer())


def working_clock() -> float:
    """Seconds on a clock that stands still while this thread compiles."""
    return time.perf_counter() - _lost.seconds


def announce() -> None:
    """Compiling has begun, here or in a worker."""
    with contextlib.suppress(IndexError):
        _notices.pop()()


@contextlib.contextmanager
def when_compiling(notice: Callable[[], None]) -> Iterator[None]:
    """Calls `notice` when compiling first begins, if it does."""
    _notices.append(notice)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            _notices.remove(notice)
