"""`econ-env benchmark`: methods scored by their exact gains on a fixed set of tasks."""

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
from econ_env.utils.notes import distinct, warning_once
from policies import storage
from psro.intervals import mean_interval
from psro.jobs import Job, Outcome
from training.experiments.workspace import workspace
from training.pipeline.benchmark_trials import Task, plan_for, trial
from training.pipeline.publish import publish_analysis, write_curves_table
from training.report.costs import OVER_BUDGET
from training.report.runs import Analysis
from training.runners.choice import open_runner
from training.storage.analyses import BenchmarkResults, BenchmarkScore
from training.storage.json_files import FORMAT
from training.storage.naming import digest_of, folder_named
from training.storage.results import CurvePoint
from training.storage.run_files import benchmark_policy_path

METHODS = {1: ("rules", "imarl", "psro"), 2: ("random", "imarl", "psro", "solve")}  # by version, the default ones
LEAST_SHARE = {1: 1e-4, 2: 1e-3}  # in the score, so that no one task can decide it
MOST_SHARE = 1.0

Trials = dict[tuple[str, str], list[Outcome]]  # by method and task, those of each seed


def _tasks(names: Sequence[str] | None, quick: bool, version: int = 1) -> tuple[dict[str, Task], int]:
    """The tasks, and how many seeds each gets."""
    table = tomllib.loads(
        resources.files("training.scenarios").joinpath(f"benchmark_{version}.toml").read_text("utf-8")
    )
    for name in set(names or ()) - table["tasks"].keys():
        raise unknown("task", name, table["tasks"])
    form = "quick" if quick else "full"
    tasks = {
        name: Task(task["env"], task["steps"][form], task.get("economy", {}), task.get("yardstick"), version)
        for name, task in table["tasks"].items()
        if not names or name in names
    }
    return tasks, table["seeds"][form]


@warning_once()
def benchmark(
    methods: Mapping[str, Any] | None = None,
    *,
    version: int = 1,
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
    """Score methods by what one agent could gain against them, in fixed tasks where that is known exactly.

    Parameters
    ----------
    methods
        By name, as for `run`. By default IMARL and PSRO; with the fixed rules in version 1, and in version 2 with
        random play and solve.
    version
        1 has the built-in economies whose exact gain is known. 2 has a small game of each kind, and keeps curves and
        policies.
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
    if version not in METHODS:
        raise InputError(f"The benchmark has versions {' and '.join(map(str, METHODS))}, and no version {version!r}.")
    methods = methods or {name: name for name in METHODS[version]}
    chosen, count = _tasks(tasks, quick, version)
    seeds, plans = list(range(seed, seed + count)), {}
    for name, task in itertools.product(methods, chosen):
        try:
            plans[name, task] = plan_for(chosen[task], methods[name], allow_imports)
        except InputError as error:
            raise InputError(f"Method {name}, in {task}: {error}") from None
    described = "".join(f"{key}{plan.command}{plan.scenario.to_toml()}" for key, plan in plans.items())
    identity = {"command": "benchmark", "seed": seed, "quick": quick, "scenario": digest_of(described.encode())}
    if version > 1:
        identity["version"] = version
    folder = folder_named("benchmark", out, resume)
    jobs = {
        (name, task, seed): Job(f"{name}/{task}/{seed}", partial(trial, chosen[task], plan, seed))
        for (name, task), plan in plans.items()
        for seed in seeds
    }
    claim = workspace(
        folder,
        identity,
        resume=resume,
        force=force,
        progress=progress,
        runner=open_runner(workers, ray_address, cores),
        plans=[plans[name, next(iter(chosen))] for name in methods],
    )
    with claim as work, work.bars.bar("Trainings", len(jobs)) as advance:
        outcomes: Trials = {key: [] for key in plans}
        for (name, task, own_seed), outcome in zip(jobs, work.journal([*jobs.values()]), strict=True):
            for role, policy in outcome.pop("profile", {}).items():
                storage.write(benchmark_policy_path(folder, name, task, own_seed, role), policy)
            outcomes[name, task].append(outcome)
            advance(1)
        rows = [_row(name, task, chosen[task].steps, trials) for (name, task), trials in outcomes.items()]
        unscored = {row["task"] for row in rows if row["share"] is None} if version > 1 else set()
        scored = [task for task in chosen if task not in unscored]
        results: BenchmarkResults = {
            "format": FORMAT,
            "command": "benchmark",
            "env": ", ".join(task.env for task in chosen.values()),
            "seed": seed,
            "seeds": seeds,
            "version": version,
            "quick": quick,
            "whole": len(scored) == len(_tasks(None, quick, version)[0]),
            "scores": {name: _score([outcomes[name, task] for task in scored], version) for name in methods if scored},
            "notes": [*_notes(rows, version), *distinct(note for plan in plans.values() for note in plan.warnings)],
            "rows": rows,
        }
        if version > 1:
            results["least_share"], results["scored_tasks"] = LEAST_SHARE[version], scored
            results["curves"] = _kept_curves(folder, outcomes, seeds)
        return publish_analysis(folder, results, "benchmark.csv")


def _kept_curves(folder: Path, outcomes: Trials, seeds: Sequence[int]) -> dict[str, dict[str, list[CurvePoint]]]:
    """By task and method. They go to curves.csv too."""
    curves: dict[str, dict[str, list[CurvePoint]]] = {}
    rows = []
    for (name, task), trials in outcomes.items():
        points = curves.setdefault(task, {})[name] = [
            CurvePoint(seed=seed, steps=steps, share=share, low=share, high=share, exact=True)
            for seed, found in zip(seeds, trials, strict=True)
            for steps, share in found["curve"]
            if share is not None
        ]
        rows += [{"method": name, **point, "task": task} for point in points]
    if rows:
        write_curves_table(folder, rows)
    return curves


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
    row["seconds"] = float(np.mean([found["method_seconds"] for found in trials]))
    for column, key in (("built_in_solution", "built_in_solution"), ("why_no_score", "reason")):
        row[column] = next((found[key] for found in trials if found.get(key)), "")
    return row


def _score(by_task: Sequence[Sequence[Outcome]], version: int) -> BenchmarkScore:
    """The geometric mean over tasks and seeds. In version 1, a trial with no exact gain counts as the worst."""
    shares = [[MOST_SHARE if found["share"] is None else found["share"] for found in trials] for trials in by_task]
    least = LEAST_SHARE[version]
    score, low, high = np.exp(mean_interval(np.log(np.clip(shares, least, MOST_SHARE)).mean(axis=0))).tolist()
    return {"score": score, "low": max(low, least), "high": min(high, MOST_SHARE)}


def _notes(rows: Sequence[Mapping[str, Any]], version: int) -> list[str]:
    notes = []
    unscored = [row for row in rows if row["share"] is None]
    cases = {
        "There is no exact gain, which counts as the worst, for": unscored if version == 1 else [],
        "More steps than the budget were spent by": [row for row in rows if row["over_budget"]],
        "A built-in solution, which is no test of learning, is played by": [r for r in rows if r["built_in_solution"]],
    }
    for row in unscored if version > 1 else []:
        notes.append(
            f"{row['method']} has no score in {row['task']}, so no score counts that task: {row['why_no_score']}."
        )
    for words, found in cases.items():
        if names := ", ".join(f"{row['method']} in {row['task']}" for row in found):
            notes.append(f"{words} {names}.")
    return notes
