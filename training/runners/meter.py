"""Runners that measure what their jobs cost."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from psro.jobs import Job, Outcome, Runner, kind_of
from training.runners.compiling import working_clock
from training.runners.progress import Advance


def _timed(call: Callable[[], Outcome]) -> Outcome:
    started = working_clock()
    return call() | {"seconds": working_clock() - started}


def timed(runner: Runner) -> Runner:
    """`runner`, with the seconds that each job took added to its outcome."""
    return lambda jobs: runner([Job(job.key, partial(_timed, job.call)) for job in jobs])


class Meter:
    """A runner that adds up what its jobs cost, and moves a bar on after each training or search."""

    def __init__(self, runner: Runner, advance: Advance | None = None) -> None:
        self._runner, self._advance = runner, advance
        self.steps: Counter[str] = Counter(training=0, payoffs=0)
        self.seconds = 0.0  # summed over workers
        self.notes: Counter[str] = Counter()  # how many trainings gave each

    def __call__(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        for job, outcome in zip(jobs, self._runner(jobs), strict=True):
            stage = job.key.partition("/")[0]
            self.steps[kind_of(job)] += outcome["steps"]
            self.seconds += outcome["seconds"]
            self.notes.update(list(dict.fromkeys(outcome.get("notes", ()))))
            if self._advance and stage in ("responses", "trainings", "findings"):
                self._advance(1)
            yield outcome
