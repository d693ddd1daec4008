"""Picks the runner that the user's options ask for."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from psro.jobs import Runner, in_process
from training.runners.ray_tasks import ray_runner

Item = TypeVar("Item")
Result = TypeVar("Result")


@contextlib.contextmanager
def open_runner(workers: int | None, ray_address: str | None) -> Iterator[Runner]:
    if workers is None and ray_address is None:
        yield in_process
        return
    with ray_runner(workers, ray_address) as runner:
        yield runner


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item], runner: Runner) -> list[Result]:
    """`work` for each item: in turn, or if `runner` has workers to keep busy, several at once."""
    if runner is in_process:
        return [work(item) for item in items]
    # These threads only hand jobs to the workers and write files, so the folder need not be shared with a cluster.
    threads = ThreadPoolExecutor(min(len(items), 16))
    try:
        return list(threads.map(work, items))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
