"""Runs jobs on this machine's cores, in worker processes that loky keeps.

Only this package's own code goes to a worker. Yours may keep a log, hold a GPU or have changed on disk since it was
imported, so a job that involves any of it runs in your process.
"""

import contextlib
import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import types
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import Any

import cloudpickle
import loky
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

from econ_env.errors import InputError, SimulationError
from econ_env.utils.blas import one_blas_thread
from econ_env.utils.garbage import collect_seldom
from psro.jobs import Job, Outcome
from training.runners.compiling import announce, when_compiling

MAX_DEFAULT_CORES = 8  # a run seldom has more jobs at once, and each worker takes memory
SAFE_PACKAGES = {"econ_env", "policies", "psro", "training", "cloudpickle", "gymnasium", "numpy", "pydantic"}
NEAR_USERS_CODE = ("econ_env.outside", "policies.foreign", "training.rllib", "training.trainers.ppo.torch")


def core_count(cap: int | None) -> int:
    """The cores to use: those that affinity and container limits allow, up to `cap` or else ECON_ENV_CORES."""
    name, given = ("ECON_ENV_CORES", os.environ.get("ECON_ENV_CORES")) if cap is None else ("cores", str(cap))
    if given and not (given.isdecimal() and int(given) >= 1):
        raise InputError(f"{name} must be a whole number, 1 or more, not {given!r}.")
    if multiprocessing.current_process().daemon:  # as in a multiprocessing.Pool, whose workers may have no children
        return 1
    return min(loky.cpu_count(), int(given or MAX_DEFAULT_CORES))


def finishing(futures: Iterable[Future[Any]]) -> Iterator[Future[Any]]:
    """Each as it finishes. On Windows, Ctrl-C is heard only between waits, so they are short."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
        yield from done


class _OwnCodePickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type | types.FunctionType):
            module = thing.__module__ or ""
            package = module.partition(".")[0]
            if module.startswith(NEAR_USERS_CODE) or not (
                package in SAFE_PACKAGES or package in sys.stdlib_module_names
            ):
                raise pickle.PicklingError(module)
        return super().reducer_override(thing)


def packed(thing: Any) -> bytes | None:
    """`thing` for a worker, or None if it must stay in this process."""
    buffer = io.BytesIO()
    try:
        _OwnCodePickler(buffer).dump(thing)
    except (pickle.PicklingError, TypeError):
        return None
    return buffer.getvalue()


def _follow_parent(lifeline: Any, notifier: Any) -> None:
    """In a worker: leave Ctrl-C to the parent, and exit as soon as the parent has gone, even if it was killed."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError), when_compiling(lambda: notifier.send_bytes(b"")):
            lifeline.recv()
        os._exit(1)

    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _hear_of_compiling(notices: Any) -> None:
    with notices, contextlib.suppress(EOFError, OSError):
        while True:
            notices.recv_bytes()
            announce()


def _call(parcel: bytes) -> tuple[Outcome, list[Warning | str]]:
    with one_blas_thread(), warnings.catch_warnings(record=True) as caught:
        return pickle.loads(parcel)(), [own.message for own in caught]


class _Worker(LokyProcess):
    def kill(self) -> None:
        """Without psutil or pgrep, loky falls back on this, which its own processes lack."""
        self.terminate()


class _Context(LokyContext):
    Process = _Worker


class LocalCores:
    """A runner. Its workers start with the first job that can use them, and end with `close`."""

    def __init__(self, count: int) -> None:
        # Without psutil or pgrep, loky cannot look for a worker's children. They have none.
        warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
        self.count = count
        self._reader, self._lifeline = multiprocessing.Pipe(duplex=False)
        notices, self._notifier = multiprocessing.Pipe(duplex=False)
        self._listener = threading.Thread(target=_hear_of_compiling, args=(notices,), daemon=True)
        self._listener.start()
        self._workers = loky.ProcessPoolExecutor(
            count,
            context=_Context(),
            initializer=_follow_parent,
            initargs=(self._reader, self._notifier),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )

    def __call__(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        submissions = map(self._submit, jobs)
        # Only so many jobs are ahead of the reader, so finished outcomes cannot pile up in memory.
        pending = deque(islice(submissions, 16 * self.count))
        for job in jobs:
            future = pending.popleft()
            pending.extend(islice(submissions, 1))
            yield job.call() if future is None else self._outcome(future)

    def _submit(self, job: Job) -> Future[Any] | None:
        parcel = packed(job.call)
        with _explaining_deaths():
            return None if parcel is None else self._workers.submit(_call, parcel)

    def _outcome(self, future: Future[Any]) -> Outcome:
        with _explaining_deaths():
            outcome, messages = next(finishing([future])).result()
        for message in messages:
            warnings.warn(message, stacklevel=2)
        return outcome

    def close(self) -> None:
        self._workers.shutdown(kill_workers=True)
        for end in (self._reader, self._lifeline, self._notifier):
            end.close()
        self._listener.join(timeout=1)


@contextlib.contextmanager
def _explaining_deaths() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise SimulationError(
            "A worker process died, perhaps for lack of memory. Repeat the command with --resume and --cores 1."
        ) from error
