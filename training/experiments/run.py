"""`training.run`: from a command and its options to a finished folder."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, overload

from econ_env.errors import InputError
from econ_env.utils.notes import warning_once
from training.experiments.ranking import identity_of, plan_methods, rank
from training.experiments.workspace import workspace
from training.pipeline.execution import carry_out, check_seeds, session_of
from training.pipeline.plan import SMALL_WORK, make_plan
from training.pipeline.start import start_overrides, started
from training.pipeline.unused_settings import unused_by_run, warn_of_unused
from training.report.runs import Analysis, Run
from training.runners.choice import open_runner
from training.runners.progress import Bars
from training.scenarios.loading import STEPS, Source, load_for, own_table, preset_overrides
from training.storage.analyses import RankingResults
from training.storage.naming import folder_for
from training.storage.resuming import Resumed
from training.storage.saved_run import SavedRun
from training.storage.tensorboard import require_tensorboard
from training.trainers.protocol import Trainer


@overload
def run(
    command: str, scenario: Source = ..., *, methods: None = None, trainer: Trainer | None = None, **options: Any
) -> Run: ...
@overload
def run(
    command: str, scenario: Source = ..., *, methods: Mapping[str, Any], **options: Any
) -> Analysis[RankingResults]: ...
@warning_once()  # type: ignore[misc]
def run(
    command: str,
    scenario: Source = "skills",
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    preset: str | None = None,
    trainer: Trainer | None = None,
    methods: Mapping[str, Any] | None = None,
    steps: int | None = None,
    start: str | os.PathLike[str] | SavedRun | None = None,
    seeds: int = 1,
    cores: int | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
    tensorboard: bool = False,
    allow_imports: bool = False,
) -> Run | Analysis[RankingResults]:
    """Do what a command of `econ-env` does, and write a run folder.

    Parameters
    ----------
    command
        "solve", "compare", "psro", "train", "egta" or "simulate".
    scenario
        A built-in name, a TOML file or a dict.
    out
        The folder. By default a new one under runs/.
    overrides
        Changes to the scenario by dotted key, such as `{"psro.epochs": 4}`.
    preset
        "thorough" for larger budgets, or "quick" for trying things out.
    trainer
        A trainer, or a function of a `psro.ResponseTask`, in place of the one that the scenario names.
    methods
        For "compare" to rank, by name. Each is "solve", "psro", "imarl", "rules", a trainer, a solver's name, a dict of
        policies by player, or a table as in a scenario's `[methods]`.
    steps
        For "compare", one budget for every method, searches and payoffs included. A step is one period of one world.
    start
        A finished run or its folder, from whose final policies training begins. Its parameters may have been others.
    seeds
        How many consecutive seeds to repeat over.
    cores
        The most cores to use. By default all, up to 8.
    workers, ray_address
        Use Ray instead: so many local workers, or this cluster.
    resume, force
        Finish the run that is in the folder, or replace it.
    progress
        Whether to show progress bars.
    tensorboard
        Whether to write the training curves to tensorboard/ in the folder.
    allow_imports
        Whether saved policies may import the modules that they name.

    Returns
    -------
    Run
        With named methods it is a ranking, which has `folder`, `results` and `to_frame()`.

    Examples
    --------
    >>> import training
    >>> run = training.run("train", "credit", preset="quick")
    >>> list(run.results["imarl"]["regret"])
    ['household', 'firm', 'central_bank', 'government']
    """
    check_seeds(seeds)
    if tensorboard:
        require_tensorboard()
    overrides = dict(overrides or {}) | start_overrides(start, command)
    if steps is not None:
        if command != "compare":
            raise InputError(f"Only compare takes one budget of steps, and not {command}.")
        overrides[STEPS] = steps
    budgets = preset_overrides(preset) if preset else {}
    loaded = load_for(command, scenario, budgets, overrides)
    folder = folder_for(scenario, command, out, resume)
    if methods is not None and command != "compare":
        raise InputError(f"Only compare ranks methods, and not {command}.")

    resumed = Resumed(folder, scenario, overrides) if resume else None
    if command == "compare" and (methods is not None or loaded.methods):
        plans = plan_methods(
            loaded, {**(loaded.methods or {}), **(methods or {})}, trainer, allow_imports, resumed, seeds
        )
        plans = {name: dataclasses.replace(plan, tensorboard=tensorboard) for name, plan in plans.items()}
        small = seeds * sum(plan.work for plan in plans.values()) < SMALL_WORK
        claim = workspace(
            folder,
            identity_of(plans, seeds),
            resume=resume,
            force=force,
            progress=progress,
            runner=open_runner(workers, ray_address, cores, small),
            plans=plans.values(),
        )
        with claim as work:
            return rank(plans, seeds, work)

    loaded = resumed.settings_kept(loaded) if resumed else loaded
    plan = make_plan(command, loaded.model_copy(update={"methods": None}), trainer, allow_imports)
    plan = started(plan, loaded.start, seeds, folder if resume else None)
    plan = dataclasses.replace(plan, tensorboard=tensorboard)
    warn_of_unused(unused_by_run(plan, own_table(scenario), overrides, budgets), command)
    small = seeds * plan.work < SMALL_WORK
    with open_runner(workers, ray_address, cores, small) as runner, session_of(plan), Bars(progress) as bars:
        return carry_out(plan, folder, seeds, runner, bars, resume=resume, force=force)
