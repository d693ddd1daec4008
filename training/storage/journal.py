"""Keeps the outcome of every job on disk, which is all that resuming needs.

A run is a deterministic sequence of jobs. To resume, it is simply run again, and the jobs that had
finished are read back in place of being computed.
"""

import hashlib
import re
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from policies import storage
from psro.jobs import Job, Outcome, Runner, in_process
from training.runners.meter import timed

CHECKPOINT_SECONDS = 5.0

# A later release keeps what a run has learnt. It measures again, since the same key may now stand for other policies.
LEARNT = re.compile(r"imarl(/unfinished)?|psro/(responses|replies)/\d+/\d+(/closing-\d+)?")
MEASUREMENTS = 5  # goes up with each release that changes what a job finds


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
        self.folder, self._runner = folder, timed(runner)

    def path(self, key: str) -> Path:
        key = key if LEARNT.fullmatch(key) else f"{key}@{MEASUREMENTS}"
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
