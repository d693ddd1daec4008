"""Runs a command from start to end: checks, folder, seeds, results and report."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from policies.atomic import write_atomically
from psro.jobs import Runner
from training.experiments.across_seeds import summarise
from training.experiments.one_seed import Experiment
from training.experiments.plan import SMALL_WORK, Plan, make_plan
from training.experiments.publish import publish
from training.experiments.unused import unused_by_run, warn_of_unused
from training.runners.choice import can_overlap, is_local, open_runner, side_by_side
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
    cores: int | None = None,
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
    check_seeds(seeds)
    overrides = dict(overrides or {})
    budgets = preset_overrides(preset) if preset else {}
    loaded = load_scenario(scenario, budgets | overrides)
    stem = "scenario" if isinstance(scenario, Mapping) else Path(scenario).stem
    folder = default_folder(f"{stem}-{command}", latest=resume) if out is None else Path(out)
    if resume and defaults_of(folder) < DEFAULTS:
        loaded = with_saved_settings(loaded, folder, scenario, overrides)
    plan = make_plan(command, loaded, trainer)
    warn_of_unused(unused_by_run(plan, own_table(scenario), overrides, budgets), command)
    small = plan.work * seeds < SMALL_WORK
    with open_runner(workers, ray_address, cores, small) as runner, session_of(plan), Bars(progress) as bars:
        return carry_out(plan, folder, seeds, runner, bars, resume=resume, force=force)


def check_seeds(seeds: int) -> None:
    if not 1 <= seeds <= MAX_SEEDS:
        raise InputError(f"seeds must be from 1 to {MAX_SEEDS:,}, not {seeds}.")


def session_of(plan: Plan) -> contextlib.AbstractContextManager[None]:
    """Whatever the trainer wants kept running over many trainings."""
    return getattr(plan.trainer, "session", contextlib.nullcontext)()


def runs_overlap(plan: Plan, runner: Runner) -> bool:
    """Whether several runs of `plan` may go at once. Ray takes every job, the user's code included."""
    return not is_local(runner) or can_overlap(runner, plan.involved)


def carry_out(
    plan: Plan,
    folder: Path,
    seeds: int,
    runner: Runner,
    bars: Bars,
    *,
    resume: bool,
    force: bool = False,
    prefix: str = "",
) -> Run:
    def run_seed(seed: int) -> Results:
        own = dataclasses.replace(plan, scenario=plan.scenario.model_copy(update={"seed": seed}))
        return carry_out(
            own, folder / f"seed-{seed}", 1, runner, bars, resume=True, prefix=f"{prefix}Seed {seed}: "
        ).results

    with _started(plan, folder, seeds, resume=resume, force=force):
        if seeds == 1:
            results = Experiment(plan, folder, runner, bars, prefix).run()
        else:
            numbers = range(plan.scenario.seed, plan.scenario.seed + seeds)
            results = summarise(side_by_side(run_seed, numbers, runs_overlap(plan, runner)))
        publish(folder, results, runner)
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
