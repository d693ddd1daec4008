"""`econ-env benchmark`: methods scored by their exact gains on a fixed set of tasks."""

import contextlib
import hashlib
import itertools
import os
import tomllib
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from econ_env.errors import InputError, unknown
from psro.intervals import mean_interval
from psro.jobs import Job, Outcome
from training.pipeline.benchmark_trials import Task, plan_for, trial
from training.pipeline.execution import session_of
from training.pipeline.publish import publish_analysis
from training.report.runs import Analysis
from training.runners.choice import open_runner
from training.runners.progress import Bars
from training.storage.analyses import BenchmarkResults, BenchmarkScore, claimed_for
from training.storage.journal import Journal
from training.storage.json_files import FORMAT
from training.storage.locking import default_folder

VERSION = 1
METHODS = {"rules": "rules", "imarl": "imarl", "psro": "psro"}
BEST_SHARE, WORST_SHARE = 1e-4, 1.0  # in the score, so that no one task can decide it
OVER_BUDGET = 1.1  # trainers round up to whole batches


def _tasks(names: Sequence[str] | None, quick: bool) -> tuple[dict[str, Task], int]:
    """The tasks, and how many seeds each gets."""
    table = tomllib.loads(
        resources.files("training.scenarios").joinpath(f"benchmark_{VERSION}.toml").read_text("utf-8")
    )
    for name in set(names or ()) - table["tasks"].keys():
        raise unknown("task", name, table["tasks"])
    form = "quick" if quick else "full"
    tasks = {
        name: Task(task["env"], task["steps"][form], task.get("economy", {}))
        for name, task in table["tasks"].items()
        if not names or name in names
    }
    return tasks, table["seeds"][form]


def benchmark(
    methods: Mapping[str, Any] | None = None,
    *,
    tasks: Sequence[str] | None = None,
    quick: bool = False,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
    allow_imports: bool = False,
) -> Analysis[BenchmarkResults]:
    """Score methods by what one agent could gain against them, in every economy where that is known exactly.

    Parameters
    ----------
    methods
        By name, as for `run`. By default the fixed rules, IMARL and PSRO.
    tasks
        Only these. The score is then not the benchmark's.
    quick
        Far fewer steps, and two seeds in place of five.
    seed
        The first seed. The benchmark's own is 0, so tune on others.
    out, cores, workers, ray_address, resume, force, progress, allow_imports
        As for `run`.

    Returns
    -------
    Analysis
        `to_frame()` has a row for each method and task, and `results["scores"]` each method's score.

    Examples
    --------
    >>> import training
    >>> found = training.benchmark({"ours": "imarl"}, tasks=["auction"], quick=True)
    >>> list(found.results["scores"])
    ['ours']
    """
    if seed < 0:
        raise InputError(f"A seed is a whole number, 0 or more, not {seed}.")
    methods, (chosen, count) = methods or METHODS, _tasks(tasks, quick)
    seeds, plans = list(range(seed, seed + count)), {}
    for name, task in itertools.product(methods, chosen):
        try:
            plans[name, task] = plan_for(chosen[task], methods[name], allow_imports)
        except InputError as error:
            raise InputError(f"Method {name}, in {task}: {error}") from None
    digest = hashlib.sha256(
        "".join(f"{key}{plan.command}{plan.scenario.to_toml()}" for key, plan in plans.items()).encode()
    )
    identity = {"command": "benchmark", "seed": seed, "quick": quick, "scenario": digest.hexdigest()[:16]}
    folder = default_folder("benchmark", latest=resume) if out is None else Path(out)
    jobs = {
        (name, task, seed): Job(f"{name}/{task}/{seed}", partial(trial, plan, seed, chosen[task].steps))
        for (name, task), plan in plans.items()
        for seed in seeds
    }
    with (
        open_runner(workers, ray_address, cores) as runner,
        claimed_for(folder, identity, resume=resume, force=force),
        contextlib.ExitStack() as sessions,
        Bars(progress) as bars,
        bars.bar("Trainings", len(jobs)) as advance,
    ):
        for name in methods:
            sessions.enter_context(session_of(plans[name, next(iter(chosen))]))
        outcomes: dict[tuple[str, str], list[Outcome]] = {key: [] for key in plans}
        for (name, task, _), outcome in zip(
            jobs, Journal(folder / "checkpoints", runner)([*jobs.values()]), strict=True
        ):
            outcomes[name, task].append(outcome)
            advance(1)
        rows = [_row(name, task, chosen[task].steps, trials) for (name, task), trials in outcomes.items()]
        results: BenchmarkResults = {
            "format": FORMAT,
            "command": "benchmark",
            "env": ", ".join(task.env for task in chosen.values()),
            "seed": seed,
            "seeds": seeds,
            "version": VERSION,
            "quick": quick,
            "whole": len(chosen) == len(_tasks(None, quick)[0]),
            "scores": {name: _score([outcomes[name, task] for task in chosen]) for name in methods},
            "notes": _notes(rows),
            "rows": rows,
        }
        return publish_analysis(folder, results, "benchmark.csv")


def _row(method: str, task: str, budget: int, trials: Sequence[Outcome]) -> dict[str, Any]:
    row: dict[str, Any] = {"method": method, "task": task}
    row |= dict.fromkeys(("share", "low", "high", "gain", "player", "scale"))
    if all(found["share"] is not None for found in trials):
        share, low, high = mean_interval(np.array([found["share"] for found in trials]))
        worst = max(trials, key=lambda found: found["share"])
        row |= {"share": share, "low": max(low, 0.0), "high": high, "player": worst["player"], "scale": worst["scale"]}
        row["gain"] = float(np.mean([found["gain"] for found in trials if found["player"] == worst["player"]]))
    for kind in ("training", "search", "payoffs"):
        row[f"{kind}_steps"] = float(np.mean([found["spent"].get(kind, 0) for found in trials]))
    row |= {"budget": budget, "over_budget": any(found["steps"] > OVER_BUDGET * budget for found in trials)}
    return row | {"seconds": float(np.mean([found["method_seconds"] for found in trials]))}


def _score(by_task: Sequence[Sequence[Outcome]]) -> BenchmarkScore:
    """The geometric mean over tasks and seeds. A trial with no exact gain counts as the worst."""
    shares = [[WORST_SHARE if found["share"] is None else found["share"] for found in trials] for trials in by_task]
    score, low, high = np.exp(mean_interval(np.log(np.clip(shares, BEST_SHARE, WORST_SHARE)).mean(axis=0))).tolist()
    return {"score": score, "low": max(low, BEST_SHARE), "high": min(high, WORST_SHARE)}


def _notes(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    cases = {
        "There is no exact gain, which counts as the worst, for": [row for row in rows if row["share"] is None],
        "More steps than the budget were spent by": [row for row in rows if row["over_budget"]],
    }
    listed = {words: ", ".join(f"{row['method']} in {row['task']}" for row in found) for words, found in cases.items()}
    return [f"{words} {names}." for words, names in listed.items() if names]
