"""`econ-env optimize`: the best rule for one player, where all the others adapt to it."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from econ_env.errors import InputError
from econ_env.utils.notes import noting_warnings, warning_once
from policies.profiles import find_player
from psro import budgets
from training.experiments.workspace import workspace
from training.pipeline.adaptation.followers import NotCountedError, Rules
from training.pipeline.adaptation.free import FreeParameters, Setting, setting_of
from training.pipeline.optimization.design import Design, has_exact_rules, plan_at
from training.pipeline.plan import roles_without_rules
from training.pipeline.publish import publish_analysis
from training.pipeline.start import start_overrides, started, started_like
from training.pipeline.unused_settings import unused_by_optimize, warn_of_unused
from training.report.alerts import optimize_alerts
from training.report.runs import Analysis
from training.runners.choice import open_runner
from training.scenarios.loading import Source, load_for, preset_overrides
from training.scenarios.schema import Scenario
from training.storage.analyses import OptimizeResults
from training.storage.naming import digest_of, folder_for
from training.storage.saved_run import SavedRun


@warning_once()
def optimize(
    scenario: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    preset: str | None = None,
    start: str | os.PathLike[str] | SavedRun | None = None,
    cores: int | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
    allow_imports: bool = False,
) -> Analysis[OptimizeResults]:
    """Choose the free parameters of a scenario's `[optimize]` table, for the payoff of its `player`.

    At each trial, all who are not held find their equilibrium again. At the optimum they learn afresh and are audited.

    Parameters
    ----------
    scenario
        A built-in name, a TOML file or a dict. Its own values are the starting rule.
    start
        A run or its folder, from whose policies the followers begin where they would begin from nothing.
    out, overrides, preset, cores, workers, ray_address, resume, force, progress, allow_imports
        As for `run`.

    Returns
    -------
    Analysis
        It has `folder`, `results` and `to_frame()`, which gives the trials. `results["optimum"]` has each parameter's
        `value`, and the `low` and `high` ends of what is about as good. `results["gains"]` has each player's gain
        against the starting rule. The folders `start` and `optimum` inside it are ordinary runs.

    Examples
    --------
    >>> import training
    >>> exact = {"optimize.learn": False, "audit.enabled": False}
    >>> found = training.optimize("commitment", overrides=exact, preset="quick", cores=1)
    >>> list(found.results["gains"])
    ['central_bank', 'household', 'firm', 'government']
    """
    overrides = dict(overrides or {}) | start_overrides(start, "optimize")
    loaded = load_for("optimize", scenario, preset_overrides(preset) if preset else {}, overrides)
    if (settings := loaded.optimize) is None:
        raise InputError(
            "The scenario has no [optimize] table. It needs a `player`, and `free` parameters with bounds."
        )
    if preset == "quick" and settings.trials is None:  # a preset's file suits every scenario, so it has no [optimize]
        settings = settings.model_copy(update={"trials": budgets.QUICK_SEARCH_TRIALS})
    warn_of_unused(unused_by_optimize(loaded, overrides), "optimize")
    free = FreeParameters(loaded, "optimize", settings.free, ("economy", "held"), allow_imports)
    with noting_warnings() as first_notes:
        given = setting_of(loaded, allow_imports)
        find_player(given.economy, settings.player)
        free.some_setting()
        if not settings.learn:
            _check_rules(loaded, given)
    folder = folder_for(scenario, "optimize", out, resume)
    audited, plan = (plan_at(loaded, settings.learn, allow_imports, audited=own) for own in (True, False))
    audited = started(audited, loaded.start, 1, folder if resume else None)
    plan = started_like(plan, audited)

    described = audited.scenario.model_copy(update={"optimize": settings})
    inputs = audited.inputs | {"scenario.toml": described.to_toml().encode()}
    identity = {"command": "optimize", "seed": loaded.seed, "scenario": digest_of(inputs["scenario.toml"])}
    runner = open_runner(workers, ray_address, cores)
    with workspace(
        folder, identity, resume=resume, force=force, progress=progress, runner=runner, plans=[plan], inputs=inputs
    ) as work:
        with noting_warnings() as notes:
            results = Design(loaded, settings, free, given, plan, folder, work.runner, work.journal, work.bars).run()
        results["alerts"] = optimize_alerts(folder)
        results["notes"] = [note for note in first_notes + notes if not any(note in own for own in results["alerts"])]
        return publish_analysis(folder, results, "trials.csv")


def _check_rules(scenario: Scenario, start: Setting) -> None:
    """That there are rules to follow, in place of learning."""
    advice = "Set optimize.learn = true, or name their policies under [policies]."
    if idle := roles_without_rules(start.economy, scenario):
        raise InputError(f"{start.economy.name} has no rules for {', '.join(idle):.200}. {advice}")
    try:
        Rules(must_be_exact=not start.named).answer(start, None, 0)
    except NotCountedError as error:
        raise InputError(f"The starting rule has no exact followers. {error} {advice}") from None
    if start.named or not has_exact_rules(start):
        warnings.warn(
            "The followers keep to rules that are not known to be their best, so they may not adapt. See their audit.",
            stacklevel=3,
        )
