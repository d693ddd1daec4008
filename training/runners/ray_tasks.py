"""Starts Ray privately, and runs jobs on it."""

import contextlib
import itertools
import logging
import os
import secrets
import socket
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

from econ_env.errors import InputError, SimulationError, require_extra
from psro.jobs import Job, Outcome, Runner

MAX_WORKERS = 1024
MAX_SCRATCH_PATH = 30  # a socket's path has 103 to 107 bytes, and Ray and we add up to 73
LOOPBACK = ("127.0.0.1", "localhost")
USER_TOKEN = Path("~/.ray/auth_token")
_OWN_TOKEN = secrets.token_hex(32)  # or Ray would write one to the user's home; it reads one once per process


@contextlib.contextmanager
def private_settings(loopback: bool = True) -> Iterator[None]:
    """While this holds, Ray nodes that start report nothing, and listen on loopback alone if so asked.

    Ray has no public switch for either. Even with the dashboard and usage statistics off, its API server
    asks the cloud providers' metadata addresses where it is running; nothing here needs that server, so it
    is not started. And Ray swaps a loopback address for the machine's own unless clusters are disabled.
    """
    import ray._private.node
    import ray._private.ray_constants

    environment = {"RAY_USAGE_STATS_ENABLED": "0"}
    has_token = {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & set(os.environ) or USER_TOKEN.expanduser().exists()
    if loopback and not has_token:
        environment["RAY_AUTH_TOKEN"] = _OWN_TOKEN
    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.object(ray._private.node.Node, "start_api_server"))
        if loopback:
            environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
            stack.enter_context(mock.patch.object(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", False))
        stack.enter_context(mock.patch.dict(os.environ, environment))
        yield


def _scratch_home() -> str:
    """Where Ray's folder goes. It holds sockets, whose paths may not be long."""
    if chosen := os.environ.get("RAY_TMPDIR"):
        if len(os.fsencode(os.path.abspath(chosen))) > MAX_SCRATCH_PATH:
            raise InputError(
                f"RAY_TMPDIR must be at most {MAX_SCRATCH_PATH} bytes long, for Ray's sockets to fit under it."
            )
        os.makedirs(chosen, exist_ok=True)
        return os.path.abspath(chosen)
    usual = tempfile.gettempdir()
    return usual if len(os.fsencode(usual)) <= MAX_SCRATCH_PATH or not os.path.isdir("/tmp") else "/tmp"


@contextlib.contextmanager
def start_ray(workers: int | None = None, address: str | None = None) -> Iterator[None]:
    """Run a `with` block with Ray, on loopback, with the dashboard and usage statistics off.

    Ray's and RLlib's logs go to a temporary folder, under RAY_TMPDIR if that is set. If Ray is running already, it is
    used and left running.

    Its API server is not started, because that contacts cloud metadata addresses even with usage statistics off.

    Parameters
    ----------
    workers
        The processors of a new instance. By default all.
    address
        A cluster to join instead.

    Examples
    --------
    >>> import training
    >>> import ray
    >>> with training.start_ray(workers=1):
    ...     ray.cluster_resources()["CPU"]
    1.0
    """
    require_extra("rllib", "ray", "Ray")
    import ray

    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory("", "", _scratch_home(), ignore_cleanup_errors=True))
        if trainable := sys.modules.get("ray.tune.trainable.trainable"):
            stack.enter_context(mock.patch.object(trainable, "DEFAULT_STORAGE_PATH", scratch))
        if not ray.is_initialized():
            options: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
            stack.enter_context(private_settings(loopback=address is None or address.startswith(LOOPBACK)))
            stack.callback(ray.shutdown)
            if address is None:
                options |= {"num_cpus": workers, "_temp_dir": scratch, "object_store_memory": 500_000_000}
                ray.init("local", include_dashboard=False, **options)
            else:
                _connect(address, options)
        yield


def _connect(address: str, options: dict[str, Any]) -> None:
    import ray

    host, _, port = address.removeprefix("ray://").rpartition(":")
    try:
        if address != "auto":  # Ray itself would keep trying for minutes
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        ray.init(address, **options)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"Cannot reach a Ray cluster at {address!r} (host:port, or auto): {error}") from None


def _call(call: Callable[[], Outcome]) -> Outcome:
    return call()


@contextlib.contextmanager
def ray_runner(workers: int | None, address: str | None) -> Iterator[Runner]:
    """A runner whose jobs are Ray tasks. Ray repeats a task whose worker dies, and that changes no result."""
    if workers is not None and address is not None:
        raise InputError("--workers starts a local Ray and --ray-address joins a cluster. Choose one of them.")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be from 1 to {MAX_WORKERS:,}, not {workers}.")
    with start_ray(workers, address):
        import ray

        task = ray.remote(num_cpus=1, max_retries=5)(_call)
        # Only a few tasks are ahead of the reader, so finished outcomes cannot pile up in memory.
        window = 4 * max(int(ray.cluster_resources().get("CPU", 1)), 2)

        def run(jobs: Sequence[Job]) -> Iterator[Outcome]:
            submissions = (task.remote(job.call) for job in jobs)
            pending = deque(itertools.islice(submissions, window))
            while pending:
                try:
                    outcome = ray.get(pending.popleft())
                except ray.exceptions.RayTaskError as error:
                    if isinstance(error.cause, InputError | SimulationError):
                        raise error.cause from None
                    raise
                pending.extend(itertools.islice(submissions, 1))
                yield outcome

        yield run
