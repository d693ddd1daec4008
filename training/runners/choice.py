"""Picks the runner that the user's options ask for, and keeps its workers busy."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from econ_env.errors import InputError
from econ_env.utils.blas import one_blas_thread
from psro.jobs import Runner, in_process
from training.runners.local_cores import LocalCores, core_count, finishing, packed
from training.runners.ray_tasks import ray_runner

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_THREADS = 16


@contextlib.contextmanager
def open_runner(
    workers: int | None, ray_address: str | None, cores: int | None, small: bool = False
) -> Iterator[Runner]:
    """Ray if it is asked for, and otherwise the local cores. `small` work would be over before workers had started."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        runner: Runner = in_process
        if workers is not None or ray_address is not None:
            if cores is not None:
                raise InputError("--cores is for runs without Ray. With Ray, --workers sets the number.")
            runner = stack.enter_context(ray_runner(workers, ray_address))
        elif (count := core_count(cores)) > 1 and (cores or not small):
            with contextlib.suppress(OSError, NotImplementedError):  # a sandbox may have no semaphores
                runner = stack.enter_context(contextlib.closing(LocalCores(count)))
        yield runner


def is_local(runner: Runner) -> bool:
    """Whether the runner's jobs can reach this machine's files."""
    return runner is in_process or isinstance(runner, LocalCores)


def can_overlap(runner: Runner, involved: object) -> bool:
    """Whether there are workers to keep busy, and no code of the user's that threads might upset."""
    return runner is not in_process and packed(involved) is not None


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item], overlap: bool) -> list[Result]:
    """`work` for each item: several at once if they may `overlap`, and otherwise in turn."""
    if not overlap or len(items) < 2:
        return [work(item) for item in items]
    # These threads mostly hand jobs to the workers and write files, so the folder need not be shared with a cluster.
    threads = ThreadPoolExecutor(min(len(items), MAX_THREADS))
    try:
        futures = [threads.submit(work, item) for item in items]
        for future in finishing(futures):
            future.result()  # the first failure ends the run, whichever item it is in
        return [future.result() for future in futures]
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
