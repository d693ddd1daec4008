"""Runs a command from start to end: checks, folder, seeds, results and report."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from policies.atomic import write_atomically
from psro.jobs import Runner, in_process
from training.experiments.across_seeds import summarise
from training.experiments.one_seed import Experiment
from training.experiments.plan import Plan, make_plan
from training.experiments.publish import publish
from training.experiments.unused import unused_by_run, warn_of_unused
from training.runners.choice import open_runner
from training.runners.progress import Bars
from training.scenarios.loading import load_scenario, own_table, preset_overrides
from training.storage.locking import claimed, default_folder
from training.storage.results import Results
from training.storage.resuming import DEFAULTS, check_resumable, defaults_of, saved_scenario, with_saved_settings
from training.storage.saved_run import Run, open_run
from training.trainers.protocol import Trainer

MAX_SEEDS = 1000


def run(
    command: str,
    scenario: str | Path | Mapping[str, Any] = "skills",
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    preset: str | None = None,
    trainer: Trainer | None = None,
    seeds: int = 1,
    workers: int | None = None,
    ray_address: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Run:
    """Do `command` ("compare", "psro", "train", "egta" or "simulate"), and return its run folder.

    `scenario` is a built-in name, a TOML file or a dict, and `overrides` changes it by dotted key.
    `trainer` is a trainer object or a best-response function, in place of the one that the scenario names.
    The other arguments are the command line's options.
    """
    if not 1 <= seeds <= MAX_SEEDS:
        raise InputError(f"seeds must be from 1 to {MAX_SEEDS:,}, not {seeds}.")
    overrides = dict(overrides or {})
    budgets = preset_overrides(preset) if preset else {}
    loaded = load_scenario(scenario, budgets | overrides)
    stem = "scenario" if isinstance(scenario, Mapping) else Path(scenario).stem
    folder = default_folder(f"{stem}-{command}", latest=resume) if out is None else Path(out)
    if resume and defaults_of(folder) < DEFAULTS:
        loaded = with_saved_settings(loaded, folder, scenario, overrides)
    plan = make_plan(command, loaded, trainer)
    warn_of_unused(unused_by_run(plan, own_table(scenario), overrides, budgets), command)
    with (
        open_runner(workers, ray_address) as runner,
        getattr(plan.trainer, "session", contextlib.nullcontext)(),
        _started(plan, folder, seeds, resume=resume, force=force),
        Bars(progress) as bars,
    ):
        if seeds == 1:
            results = Experiment(plan, folder, runner, bars).run()
        else:
            results = summarise(_run_seeds(plan, folder, seeds, runner, bars))
        publish(folder, results)
    return open_run(folder)


@contextlib.contextmanager
def _started(plan: Plan, folder: Path, seeds: int, *, resume: bool, force: bool = False) -> Iterator[None]:
    saved = folder / "scenario.toml"
    identity = {"command": plan.command, "seed": plan.scenario.seed, "seeds": seeds}
    notes = {"defaults": defaults_of(folder) if resume else DEFAULTS}

    def check() -> None:
        if saved.exists():
            check_resumable(saved_scenario(folder), plan.scenario, plan.trainer_given and defaults_of(folder) == 1)

    with claimed(folder, identity, resume=check if resume else None, force=force, notes=notes):
        for path, content in plan.inputs.items():
            write_atomically(folder / path, content)
        write_atomically(saved, plan.scenario.to_toml())
        yield


def _run_seeds(plan: Plan, folder: Path, seeds: int, runner: Runner, bars: Bars) -> list[Results]:
    def run_seed(seed: int) -> Results:
        own = dataclasses.replace(plan, scenario=plan.scenario.model_copy(update={"seed": seed}))
        place = folder / f"seed-{seed}"
        with _started(own, place, 1, resume=True):
            results = Experiment(own, place, runner, bars, f"Seed {seed}: ").run()
            publish(place, results)
        return results

    numbers = range(plan.scenario.seed, plan.scenario.seed + seeds)
    if runner is in_process:
        return [run_seed(seed) for seed in numbers]
    # These threads only hand jobs to Ray and write files, so the folder need not be shared with the cluster.
    threads = ThreadPoolExecutor(min(seeds, 16))
    try:
        return list(threads.map(run_seed, numbers))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
