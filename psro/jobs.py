"""Units of work, and the seam where they are run elsewhere or remembered.

Everything slow here is a `Job`, and a `Runner` decides where it runs. Randomness is keyed, so a job's
result does not depend on that. `training` has runners for Ray and for resuming.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

Outcome = dict[str, Any]
"""Plain values, arrays and policies. The key "steps" counts the periods that were simulated."""


class Job(NamedTuple):
    key: str  # names the result: within one run, the same key always means the same work
    call: Callable[[], Outcome]


Runner = Callable[[Sequence[Job]], Iterator[Outcome]]
"""Yields the outcomes of jobs, in their order."""


def in_process(jobs: Sequence[Job]) -> Iterator[Outcome]:
    return (job.call() for job in jobs)


class StepCounter:
    """A runner for work inside a job, which adds up the periods that were simulated."""

    def __init__(self) -> None:
        self.steps = 0

    def __call__(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        for outcome in in_process(jobs):
            self.steps += outcome["steps"]
            yield outcome


STEP_KINDS = {"payoffs": "payoffs", "replies": "search", "searches": "search", "checks": "search"}


def kind_of(job: Job) -> str:
    """What its steps are spent on, by the start of its key."""
    return STEP_KINDS.get(job.key.partition("/")[0], "training")


class OutOfStepsError(Exception):
    """A `Ledger` has passed its budget."""


class Ledger:
    """A runner that adds up steps by their kind, and stops the work as soon as they pass `most`."""

    def __init__(self, runner: Runner) -> None:
        self._runner, self.most = runner, math.inf
        self.steps: Counter[str] = Counter(training=0, payoffs=0)

    def __call__(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        for job, outcome in zip(jobs, self._runner(jobs), strict=True):
            self.steps[kind_of(job)] += outcome["steps"]
            if self.steps.total() > self.most:
                raise OutOfStepsError
            yield outcome


def scoped(runner: Runner, scope: str) -> Runner:
    """`runner`, with `scope` put before every key."""
    return lambda jobs: runner([Job(f"{scope}/{job.key}", job.call) for job in jobs])
