"""Carries out a plan: its folder, its seeds, its results and its report."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from econ_env.errors import InputError
from policies.atomic import write_atomically
from psro.jobs import Runner
from training.pipeline.across_seeds import summarise
from training.pipeline.equilibria import group_seeds
from training.pipeline.one_seed import Experiment
from training.pipeline.plan import Plan
from training.pipeline.publish import publish
from training.pipeline.start import for_seed
from training.report.runs import Run, open_run
from training.runners.choice import can_overlap, is_local, side_by_side
from training.runners.progress import Bars
from training.storage.json_files import write_json
from training.storage.locking import claimed
from training.storage.results import Results
from training.storage.resuming import DEFAULTS, check_resumable, defaults_of, saved_scenario

MAX_SEEDS = 1000


def check_seeds(seeds: int) -> None:
    if not 1 <= seeds <= MAX_SEEDS:
        raise InputError(f"seeds must be from 1 to {MAX_SEEDS:,}, not {seeds}.")


def session_of(plan: Plan) -> contextlib.AbstractContextManager[None]:
    """Whatever the trainer wants kept running over many trainings."""
    return getattr(plan.trainer, "session", contextlib.nullcontext)()


def runs_overlap(plan: Plan, runner: Runner) -> bool:
    """Whether several runs of `plan` may go at once. Ray takes every job, the user's code included."""
    return not is_local(runner) or can_overlap(runner, plan.involved)


def _equilibria(plan: Plan, folder: Path, by_seed: Sequence[Results]) -> list[list[int]] | None:
    runs = [open_run(folder / f"seed-{results['seed']}") for results in by_seed]
    try:
        profiles = [run.profile("solve", allow_imports=plan.names_imports()) for run in runs]
    except InputError as error:
        warnings.warn(f"It is not known whether the seeds ended at one equilibrium: {error}", stacklevel=2)
        return None
    return group_seeds(plan, {own["seed"]: (profile, own) for profile, own in zip(profiles, by_seed, strict=True)})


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
    report: bool = True,
) -> Run:
    def run_seed(seed: int) -> Results:
        return carry_out(
            for_seed(plan, seed),
            folder / f"seed-{seed}",
            1,
            runner,
            bars,
            resume=True,
            prefix=f"{prefix}Seed {seed}: ",
            report=report,
        ).results

    with _started(plan, folder, seeds, resume=resume, force=force):
        if seeds == 1:
            results = Experiment(plan, folder, runner, bars, prefix).run()
        else:
            numbers = range(plan.scenario.seed, plan.scenario.seed + seeds)
            by_seed = side_by_side(run_seed, numbers, runs_overlap(plan, runner))
            results = summarise(by_seed, _equilibria(plan, folder, by_seed) if plan.command == "solve" else None)
        if report:
            publish(folder, results)
        else:
            write_json(folder / "results.json", results)
    return open_run(folder)


def keep_start(plan: Plan, folder: Path, seeds: int) -> None:
    """Begin the folder of a run that waits its turn, so that it has its copies even if the start is then deleted."""
    if plan.scenario.start and not (folder / "scenario.toml").is_file():
        with _started(plan, folder, seeds, resume=True, finishes=False):
            pass


@contextlib.contextmanager
def _started(
    plan: Plan, folder: Path, seeds: int, *, resume: bool, force: bool = False, finishes: bool = True
) -> Iterator[None]:
    saved = folder / "scenario.toml"
    identity = {"command": plan.command, "seed": plan.scenario.seed, "seeds": seeds}
    notes = {"defaults": defaults_of(folder) if resume else DEFAULTS}

    def check() -> None:
        if saved.exists():
            check_resumable(saved_scenario(folder), plan.scenario, plan.trainer_given and defaults_of(folder) == 1)

    with claimed(folder, identity, resume=check if resume else None, force=force, notes=notes, finishes=finishes):
        for path, content in plan.inputs.items():
            write_atomically(folder / path, content)
        write_atomically(saved, plan.scenario.to_toml())
        yield
