"""Medians of repeated runs, and the hardware that they ran on."""

import contextlib
import os
import platform
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parent.parent
Row = tuple[str, str, str, str]  # the work, the peer, ours, and how many times as fast we are


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of `repeats` runs, after one that compiles and warms the caches."""
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float  # of the process, and of the workers that it waited for
    megabytes: float  # the peak of resident memory, summed over all of them
    output: str


def run_python(*arguments: object, code: Path = ROOT) -> Cost:
    """Run a new Python process on the packages in the folder `code`."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started, before, peak = time.perf_counter(), os.times(), 0
        child = psutil.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=errors, cwd=code)
        while True:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(own.memory_info().rss for own in [child, *child.children(recursive=True)]))
            with contextlib.suppress(psutil.TimeoutExpired):
                status = child.wait(0.2)
                break
        spent, after = time.perf_counter() - started, os.times()
        output.seek(0)
        errors.seek(0)
        if status:
            raise RuntimeError(f"{arguments} failed:\n{errors.read()}")
        return Cost(spent, sum(after[2:4]) - sum(before[2:4]), peak / 1e6, output.read())


def command(*arguments: object, code: Path = ROOT) -> Cost:
    """One run of `econ-env`, into a temporary folder. The output is its results.json."""
    with tempfile.TemporaryDirectory() as folder:
        cost = run_python("-m", "econ_env", *arguments, "--out", folder, code=code)
        return cost._replace(output=Path(folder, "results.json").read_text())


def timed_row(work: str, peer: str, theirs: float, ours: float) -> Row:
    return work, f"{peer}: {theirs:.3g} s", f"{ours:.3g} s", f"{theirs / ours:.3g}"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(": ")[2] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, printed row by row as the measurements come in."""
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
