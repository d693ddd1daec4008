"""A first run says that it compiles, and bills no method for it."""

import os
import time

import numba

from psro.jobs import Job, in_process
from tests.helpers import COMMAND, process
from training.runners.compiling import when_compiling
from training.runners.meter import timed
from training.runners.progress import COMPILING


def compiles():
    return {"sum": numba.njit(lambda values: sum(values))((1.0, 2.0))}


def test_compiling_is_announced_once_and_left_out_of_a_jobs_seconds():
    notices, started = [], time.perf_counter()
    with when_compiling(lambda: notices.append("compiling")):
        outcomes = list(timed(in_process)([Job("first", compiles), Job("second", compiles)]))
    assert notices == ["compiling"]
    assert 0 < sum(outcome["seconds"] for outcome in outcomes) < (time.perf_counter() - started) / 2


def test_only_a_run_with_no_cache_says_so(tmp_path):
    command = (*COMMAND, "simulate", "auction", "--episodes", "2", "--out", tmp_path / "run", "--force")
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    assert [process(*command, **options).stderr.count(COMPILING) for _ in range(2)] == [1, 0]
