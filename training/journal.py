"""Keeps the outcome of every job on disk, which is all that resuming needs.

A run is a deterministic sequence of jobs. To resume, it is simply run again, and the jobs that had
finished are read back in place of being computed.
"""

import hashlib
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from policies import storage
from psro.jobs import Job, Outcome, Runner, in_process
from training.progress import Advance

CHECKPOINT_SECONDS = 5.0
STEP_KINDS = {"payoffs": "payoffs", "replies": "search", "checks": "search"}  # by the start of a job's key


def _timed(call: Callable[[], Outcome]) -> Outcome:
    started = time.perf_counter()
    return call() | {"seconds": time.perf_counter() - started}


def timed(runner: Runner) -> Runner:
    """`runner`, with the seconds that each job took added to its outcome."""
    return lambda jobs: runner([Job(job.key, partial(_timed, job.call)) for job in jobs])


def _read(path: Path, allow_imports: bool = False) -> Any:
    """What `path` holds, or None if it is missing or damaged: the work can always be done again."""
    try:
        return storage.read(path, allow_imports=allow_imports)
    except InputError:
        return None


class Journal:
    """A folder of outcomes by job key, filled by `runner`."""

    def __init__(self, folder: Path, runner: Runner = in_process, *, allow_imports: bool = False) -> None:
        self._allow_imports = allow_imports
        self.folder, self._runner, self.is_local = folder, timed(runner), runner is in_process

    def path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.safetensors"

    def __call__(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        known = [self.path(job.key).exists() for job in jobs]
        computed = self._runner([job for job, done in zip(jobs, known, strict=True) if not done])
        for job, done in zip(jobs, known, strict=True):
            outcome = _read(self.path(job.key), self._allow_imports) if done else None
            if outcome is None:
                outcome = next(self._runner([job]) if done else computed)
                storage.write(self.path(job.key), outcome)
            yield outcome


class FileCheckpoint:
    """The state of one long job, saved every few seconds."""

    def __init__(self, path: Path) -> None:
        self.path, self._saved = path, time.monotonic()

    def load(self) -> Any:
        return _read(self.path)

    def offer(self, state: Callable[[], Any]) -> None:
        if time.monotonic() - self._saved >= CHECKPOINT_SECONDS:
            storage.write(self.path, state())
            self._saved = time.monotonic()


class Meter:
    """A runner that adds up what its jobs cost, and moves a bar on after each training or search."""

    def __init__(self, runner: Runner, advance: Advance | None = None) -> None:
        self._runner, self._advance = runner, advance
        self.steps: Counter[str] = Counter(training=0, payoffs=0)
        self.seconds = 0.0  # summed over workers

    def __call__(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        for job, outcome in zip(jobs, self._runner(jobs), strict=True):
            stage = job.key.partition("/")[0]
            self.steps[STEP_KINDS.get(stage, "training")] += outcome["steps"]
            self.seconds += outcome["seconds"]
            if self._advance and stage in ("responses", "searches"):
                self._advance(1)
            yield outcome
