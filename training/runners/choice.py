"""Picks the runner that the user's options ask for."""

import contextlib
from collections.abc import Iterator

from psro.jobs import Runner, in_process
from training.runners.ray_tasks import ray_runner


@contextlib.contextmanager
def open_runner(workers: int | None, ray_address: str | None) -> Iterator[Runner]:
    if workers is None and ray_address is None:
        yield in_process
        return
    with ray_runner(workers, ray_address) as runner:
        yield runner
