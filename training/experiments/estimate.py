"""`econ-env estimate`: the simulated method of moments."""

import itertools
import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc

from econ_env.catalog import ECONOMIES
from econ_env.economy import Array
from econ_env.errors import InputError, SimulationError
from econ_env.utils.notes import noting_warnings, warning_once
from policies.basic import Default
from policies.catalog import POLICIES
from psro.jobs import in_process
from training.experiments.workspace import Workspace, workspace
from training.pipeline.adaptation.followers import Learners
from training.pipeline.adaptation.free import PROBES
from training.pipeline.estimation.cautions import Fit, cautions
from training.pipeline.estimation.derivatives import derivatives
from training.pipeline.estimation.inference import j_test, standard_errors
from training.pipeline.estimation.learning import learnt_moments, trial_count
from training.pipeline.estimation.loss import Loss
from training.pipeline.estimation.model import Evaluations, Model, Simulations
from training.pipeline.estimation.search import FIRST_STEP, NEARBY, minimum, valleys
from training.pipeline.plan import Plan, make_plan, roles_without_rules
from training.pipeline.publish import publish_analysis
from training.pipeline.unused_settings import TRAINING_KEYS, unused_by_estimate, warn_of_unused
from training.report.runs import Analysis
from training.runners.choice import open_runner, side_by_side
from training.runners.meter import Meter
from training.runners.progress import Bars
from training.scenarios.loading import Source, load_scenario, overridden
from training.scenarios.policy_specs import names_in
from training.scenarios.schema import Scenario
from training.storage.analyses import Contour, EstimateResults, total_error
from training.storage.inputs import with_copies
from training.storage.json_files import FORMAT
from training.storage.naming import digest_of, folder_for

STARTS = 16  # for each parameter, where there are more than the contour shows


@warning_once()
def estimate(
    scenario: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    cores: int | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Analysis[EstimateResults]:
    """Fit the free parameters of a scenario's `[estimate]` table, by the simulated method of moments.

    Agents follow the scenario's `[policies]`, by default the fixed rules, which are built anew for each trial.
    With `estimate.learn`, all who are not held are trained at each trial instead.

    Parameters
    ----------
    scenario
        A built-in name, a TOML file or a dict.
    out, overrides, cores, workers, ray_address, resume, force, progress
        As for `run`.

    Returns
    -------
    Analysis
        It has `folder`, `results` and `to_frame()`, which gives the fit of each moment. `results["estimate"]` has each
        parameter's `value`, and its standard `error` from the targets, `simulation_error` and `total_error`.
        `results["j_test"]` has the J test or None.

    Examples
    --------
    >>> import training
    >>> rough = {"estimate.episodes": 300, "estimate.grid": 4, "estimate.other_seeds": 2}
    >>> fitted = training.estimate("life_cycle", overrides=rough).results["estimate"]
    >>> round(fitted["consumers.discount"]["value"], 1)
    1.0
    """
    loaded = load_scenario(scenario, overrides)
    if (settings := loaded.estimate) is None:
        raise InputError(
            "The scenario has no [estimate] table. It needs `free` parameters with bounds, and a `file` of moments."
        )
    warn_of_unused(unused_by_estimate(loaded, overrides or {}), "estimate")
    model = Model(loaded, settings)
    plan = _training_plan(loaded, model) if settings.learn else None
    if plan is None:
        _check_simulation(model)

    inputs = {"targets.csv": Path(settings.file).read_bytes()}
    saved = Scenario.parse(with_copies(overridden(loaded.table(), {"estimate.file": "targets.csv"}), inputs)).to_toml()
    identity = {
        "command": "estimate",
        "seed": loaded.seed,
        "scenario": digest_of(saved.encode() + inputs["targets.csv"]),
    }
    folder = folder_for(scenario, "estimate", out, resume)
    # The model is built anew from names for each trial, so only those show whether it has code of the user's.
    specs = list((loaded.policies | loaded.held).values())
    built_in = loaded.env in ECONOMIES.built_in and all(name in POLICIES.built_in for name in names_in(specs))
    if not built_in and workers is None and ray_address is None:
        cores = 1
    claim = workspace(
        folder,
        identity,
        resume=resume,
        force=force,
        progress=progress,
        runner=open_runner(workers, ray_address, cores),
        plans=[plan] if plan else [],
        inputs=inputs | {"scenario.toml": saved.encode()},
    )
    with claim as work:
        with noting_warnings() as notes:
            if plan:
                results = _fit_learning(loaded, model, plan, work)
            else:
                _warn_if_idle(loaded, model)
                results = _fit(loaded, Evaluations(model, work.journal), work.bars, work.runner is not in_process)
        results["notes"] = notes
        return publish_analysis(folder, results)


def _check_simulation(model: Model) -> None:
    """If no probe has moments, that is a mistake, and not a corner that the economy refuses."""
    failures = []
    for share in PROBES:
        if "failure" not in (trial := model.outcome(np.full(len(model.free.keys), share))):
            return
        failures.append(trial["failure"])
    raise InputError(failures[0])


def _warn_if_idle(scenario: Scenario, model: Model) -> None:
    if idle := roles_without_rules(model.some_economy(), scenario):
        warnings.warn(
            f"Nobody optimises in this estimate: {', '.join(idle):.200} will repeat one default action, since "
            "the economy has no fixed rule for them. "
            "Set estimate.learn = true, or name their policies under [policies].",
            stacklevel=2,
        )


def _training_plan(scenario: Scenario, model: Model) -> Plan:
    """That of the first training. Making it, and measuring idle agents, shows any mistake before the work."""
    point, (economy, held, _) = model.free.some_setting()
    given = {key: value for key, value in scenario.given().items() if key in ("seed", *TRAINING_KEYS)}
    with noting_warnings(quietly=True):
        model.measure(economy, dict.fromkeys(economy.roles, Default()) | held)
        return make_plan("train", Scenario.parse(model.free.scenario_at(point).given() | given | {"players": "roles"}))


def _fit_learning(scenario: Scenario, model: Model, plan: Plan, work: Workspace) -> EstimateResults:
    settings = model.settings
    learners = Learners.fitted(plan, model.free.some_setting()[1], settings.training_episodes)
    count = trial_count(len(settings.free)) + settings.other_seeds
    with work.bars.bar("Training", count) as advance:
        moments = learnt_moments(model, learners, Meter(work.journal, advance), Loss(settings.loss, model.moments))
    results = _fit(scenario, moments, work.bars, overlap=False)
    results["trainings"] = count
    return results


def _contour(simulate: Simulations, loss: Loss, rest: Array) -> tuple[Array, Array]:
    """The points of a grid over the first two parameters, with the others at `rest`, and the loss at each."""
    shown = min(len(rest), 2)
    axis = np.linspace(0, 1, simulate.model.settings.grid)
    points = np.array([[*own, *rest[shown:]] for own in itertools.product(axis, repeat=shown)])
    return points, np.array([loss(moments) for moments in simulate.many(points)])


def _fit(scenario: Scenario, simulate: Simulations, bars: Bars, overlap: bool) -> EstimateResults:
    model, settings = simulate.model, simulate.model.settings
    loss = Loss(settings.loss, model.moments)
    size = len(settings.free)
    generator = np.random.default_rng(model.seed)

    with bars.bar("Searching"):
        if size <= 2:
            points, losses = _contour(simulate, loss, np.zeros(size))
        else:
            points = qmc.Halton(size, seed=generator).random(STARTS * size)
            losses = np.array([loss(moments) for moments in simulate.many(points)])
        if not np.isfinite(losses).any():
            raise SimulationError(
                f"The moments are not finite anywhere within the bounds. {' '.join(simulate.failures[:1])}"
            )
        minima = side_by_side(partial(minimum, simulate, loss, step=FIRST_STEP), valleys(points, losses), overlap)
        minima.sort(key=lambda found: found.loss)
        best = minima[0].point
    with bars.bar("Errors"):
        at = derivatives(simulate.many, best, loss)
        errors = standard_errors(loss, at, settings.bootstrap, generator)
        again = [partial(simulate, replication=number + 1) for number in range(settings.other_seeds)]
        replicated = np.array(side_by_side(lambda other: minimum(other, loss, best, NEARBY).point, again, overlap))
        replicas = np.array([at.moments, *(other(best) for other in again)])
        test = j_test(loss, at, np.nan_to_num(replicas.var(axis=0, ddof=1)))
        losses = _contour(simulate, loss, best)[1] if size > 2 else losses

    for caution in [*simulate.warnings_at(best), *cautions(simulate, loss, Fit(minima, at, errors, test))]:
        warnings.warn(caution, stacklevel=2)
    spreads = [
        (spread * (model.free.high - model.free.low)).tolist() for spread in (errors, replicated.std(axis=0, ddof=1))
    ]
    figures = zip(settings.free.items(), model.free.values(best).tolist(), *spreads, strict=True)
    contour: Contour = {
        "axes": {key: np.linspace(*bounds, settings.grid).tolist() for key, bounds in list(settings.free.items())[:2]},
        "loss": [own if np.isfinite(own) else None for own in losses.tolist()],
    }
    fit = zip(model.moments, at.moments.tolist(), strict=True)
    return {
        "format": FORMAT,
        "command": "estimate",
        "env": scenario.env,
        "seed": scenario.seed,
        "estimate": {
            key: {
                "value": value,
                "error": error,
                "simulation_error": noise,
                "total_error": total_error(error, noise),
                "bounds": list(bounds),
            }
            for (key, bounds), value, error, noise in figures
        },
        "loss": minima[0].loss,
        "j_test": test,
        "loss_kind": settings.loss,
        "contour": contour,
        "notes": [],
        "rows": [
            {"moment": own.label, "target": own.value, "error": own.error, "simulated": value} for own, value in fit
        ],
    }
