"""Lets a study keep the result of each slow step, so that it can be resumed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from psro.jobs import Job, Outcome, Runner

Keep = Callable[[str, Callable[[], Any]], Any]
"""From a name for some work, and the work, to its result: plain values and arrays, in lists and dicts."""


def unkept(key: str, work: Callable[[], Any]) -> Any:
    return work()


def _outcome(work: Callable[[], Any]) -> Outcome:
    return {"result": work(), "steps": 0}


def keeping_in(journal: Runner) -> Keep:
    return lambda key, work: next(journal([Job(key, partial(_outcome, work))]))["result"]
