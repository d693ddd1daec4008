"""`econ-env estimate`: the simulated method of moments."""

import hashlib
import itertools
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc

from econ_env.catalog import ECONOMIES
from econ_env.economy import Array
from econ_env.errors import InputError, SimulationError, unknown
from econ_env.keyed import derive_seed, episode_keys
from policies.atomic import write_atomically
from policies.catalog import POLICIES
from policies.trajectories import play
from psro.jobs import Job, Outcome, Runner, in_process
from training.pipeline import fitting
from training.pipeline.publish import noting_warnings, publish_analysis
from training.pipeline.unused_settings import unused_by_estimate, warn_of_unused
from training.report.runs import Analysis
from training.runners.choice import open_runner, side_by_side
from training.runners.progress import Bars
from training.scenarios.loading import Source, full_key, leaves, load_scenario, overridden
from training.scenarios.moments import Moment, loss, read_moments
from training.scenarios.policy_specs import build_for, names_in
from training.scenarios.schema import EstimateTable, Scenario
from training.storage.analyses import Contour, EstimateResults, claimed_for
from training.storage.inputs import with_copies
from training.storage.journal import Journal
from training.storage.json_files import FORMAT
from training.storage.locking import default_folder

ON_BOUND = 0.002  # of the range between the bounds
STARTS = 16  # for each parameter, where there are more than the contour shows


class Model:
    """The scenario's economy and policies as a function from the free parameters to the moments."""

    def __init__(self, scenario: Scenario, settings: EstimateTable, moments: Sequence[Moment]) -> None:
        self.settings, self.moments, self.seed = settings, moments, derive_seed(scenario.seed, "estimate")
        used = {key: value for key, value in scenario.table().items() if key in ("env", "economy", "policies", "held")}
        self._table = overridden(used, leaves(settings.economy, "economy."))
        self.low, self.high = np.transpose(list(settings.free.values()))
        for key, (low, high) in settings.free.items():
            if not low < high or full_key(key).split(".")[0] not in ("economy", "policies", "held"):
                raise InputError(
                    f"estimate.free.{key} must be a parameter of the economy or of a policy, with bounds [low, high]."
                )
        if len(moments) < len(settings.free):
            raise InputError(
                f"{len(settings.free)} free parameters need as many moments, and there are {len(moments)}."
            )

    def values(self, point: Array) -> Array:
        return self.low + point * (self.high - self.low)

    def simulate(self, point: Array, replication: int = 0) -> Array:
        """Every point meets the same draws, unless `replication` asks for others."""
        keys = map(full_key, self.settings.free)
        scenario = Scenario.parse(overridden(self._table, dict(zip(keys, self.values(point).tolist(), strict=True))))
        economy, seed = scenario.make_economy(), derive_seed(self.seed, replication)
        periods = max(economy.horizon if own.last is None else own.last + 1 for own in self.moments)
        if max(periods - 1, *(own.first for own in self.moments)) >= economy.horizon:
            raise InputError(f"A moment lies beyond the economy's last period, {economy.horizon - 1}.")
        series, given = {}, scenario.policies | scenario.held
        if not given and economy.keeps_answer("panel"):
            series = economy.panel(episode_keys(seed, self.settings.episodes), periods)
        if any(own.variable not in series for own in self.moments):
            profile = {name: build_for(economy, name, spec) for name, spec in given.items()}
            played = play(economy, profile, self.settings.episodes, seed)
            series = played.totals | {
                f"{role}.{name}": own for role, figures in played.figures.items() for name, own in figures.items()
            }
        for own in self.moments:
            if own.variable not in series:
                raise unknown("variable of a moment", own.variable, series)
        return np.array([own.measure(series[own.variable]) for own in self.moments])

    def outcome(self, point: Array, replication: int = 0) -> Outcome:
        """A point that the economy refuses, or cannot simulate, has no moments."""
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return {"moments": self.simulate(point, replication), "steps": 0}
        except (InputError, SimulationError) as error:
            return {"moments": np.full(len(self.moments), np.nan), "failure": str(error), "steps": 0}


class Evaluations:
    """Runs the model's simulations as jobs, so that they resume and can be spread over workers."""

    def __init__(self, model: Model, runner: Runner) -> None:
        self.model, self.runner, self.failures = model, runner, list[str]()

    def many(self, points: Sequence[Array] | Array, replication: int = 0) -> Array:
        jobs = [
            Job(f"{own.tobytes().hex()}/{replication}", partial(self.model.outcome, own, replication)) for own in points
        ]
        outcomes = list(self.runner(jobs))
        self.failures += [outcome["failure"] for outcome in outcomes if "failure" in outcome]
        return np.array([outcome["moments"] for outcome in outcomes])

    def __call__(self, point: Array, replication: int = 0) -> Array:
        return self.many([point], replication)[0]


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
        parameter's `value`, bootstrap `error` and `simulation_error`.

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
    warn_of_unused(unused_by_estimate(overrides or {}), "estimate")
    model = Model(loaded, settings, read_moments(Path(settings.file)))
    trials = [model.outcome(np.full(len(settings.free), share)) for share in (0.5, 0.1, 0.9)]
    if all("failure" in trial for trial in trials):  # a mistake, and not a corner that the economy refuses
        raise InputError(trials[0]["failure"])

    inputs = {"targets.csv": Path(settings.file).read_bytes()}
    saved = Scenario.parse(with_copies(overridden(loaded.table(), {"estimate.file": "targets.csv"}), inputs)).to_toml()
    digest = hashlib.sha256(saved.encode() + inputs["targets.csv"]).hexdigest()[:16]
    stem = "scenario" if isinstance(scenario, Mapping) else Path(scenario).stem
    folder = default_folder(f"{stem}-estimate", latest=resume) if out is None else Path(out)
    # The model is built anew from names for each trial, so only those show whether it has code of the user's.
    specs = list((loaded.policies | loaded.held).values())
    built_in = loaded.env in ECONOMIES.built_in and all(name in POLICIES.built_in for name in names_in(specs))
    if not built_in and workers is None and ray_address is None:
        cores = 1
    with (
        open_runner(workers, ray_address, cores) as runner,
        claimed_for(
            folder, {"command": "estimate", "seed": loaded.seed, "scenario": digest}, resume=resume, force=force
        ),
        Bars(progress) as bars,
    ):
        for path, content in (inputs | {"scenario.toml": saved.encode()}).items():
            write_atomically(folder / path, content)
        with noting_warnings() as notes:
            results = _fit(
                loaded, Evaluations(model, Journal(folder / "checkpoints", runner)), bars, runner is not in_process
            )
        results["notes"] = notes
        return publish_analysis(folder, results)


def _contour(simulate: Evaluations, measure: fitting.Loss, rest: Array) -> tuple[Array, Array]:
    """The points of a grid over the first two parameters, with the others at `rest`, and the loss at each."""
    shown, axis = min(len(rest), 2), np.linspace(0, 1, simulate.model.settings.grid)
    points = np.array([[*own, *rest[shown:]] for own in itertools.product(axis, repeat=shown)])
    return points, np.array([measure(moments) for moments in simulate.many(points)])


def _fit(scenario: Scenario, simulate: Evaluations, bars: Bars, overlap: bool) -> EstimateResults:
    model, settings = simulate.model, simulate.model.settings
    measure, size = partial(loss, settings.loss, model.moments), len(settings.free)
    generator, errors = np.random.default_rng(model.seed), np.array([own.error for own in model.moments])

    with bars.bar("Searching"):
        if size <= 2:
            points, losses = _contour(simulate, measure, np.zeros(size))
        else:
            points = qmc.Halton(size, seed=generator).random(STARTS * size)
            losses = np.array([measure(moments) for moments in simulate.many(points)])
        if not np.isfinite(losses).any():
            raise SimulationError(
                f"The moments are not finite anywhere within the bounds. {' '.join(simulate.failures[:1])}"
            )
        best, converged = fitting.minimum(simulate, measure, points[np.nanargmin(losses)], 0.1)
    with bars.bar("Errors"):
        near = fitting.approximated(simulate, measure, best, errors, generator)
        resampled = near.estimates(measure, errors * generator.normal(size=(settings.bootstrap, len(errors))))
        again = [partial(simulate, replication=own + 1) for own in range(settings.other_seeds)]
        replicated = np.array(
            side_by_side(lambda own: fitting.minimum(own, measure, best, fitting.NEARBY)[0], again, overlap)
        )
        losses = _contour(simulate, measure, best)[1] if size > 2 else losses

    _warn(model, best, converged, near.flat_parameters(measure, errors), simulate.failures)
    spreads = [own.std(axis=0, ddof=1) * (model.high - model.low) for own in (resampled, replicated)]
    figures = zip(settings.free.items(), model.values(best).tolist(), *(own.tolist() for own in spreads), strict=True)
    contour: Contour = {
        "axes": {key: np.linspace(*bounds, settings.grid).tolist() for key, bounds in list(settings.free.items())[:2]},
        "loss": [own if np.isfinite(own) else None for own in losses.tolist()],
    }
    fit = zip(model.moments, near.moments.tolist(), strict=True)
    return {
        "format": FORMAT,
        "command": "estimate",
        "env": scenario.env,
        "seed": scenario.seed,
        "estimate": {
            key: {"value": value, "error": error, "simulation_error": noise, "bounds": list(bounds)}
            for (key, bounds), value, error, noise in figures
        },
        "loss": measure(near.moments),
        "loss_kind": settings.loss,
        "contour": contour,
        "notes": [],
        "rows": [
            {"moment": own.label, "target": own.value, "error": own.error, "simulated": value} for own, value in fit
        ],
    }


def _warn(model: Model, best: Array, converged: bool, is_flat: Array, failures: Sequence[str]) -> None:
    keys, notes = list(model.settings.free), []
    if on_bound := [key for key, own in zip(keys, best, strict=True) if min(own, 1 - own) < ON_BOUND]:
        notes.append(
            f"The estimate of {', '.join(on_bound)} is on a bound, so its errors mean little. Widen the bounds."
        )
    if flat := list(itertools.compress(keys, is_flat)):
        notes.append(f"The loss is flat along {', '.join(flat)}: these moments cannot pin that down within its bounds.")
    if not converged:
        notes.append("The search for the least loss stopped before it had settled.")
    if failures:
        notes.append(f"{len(failures)} trials within the bounds had no moments. The first: {failures[0]}")
    for note in notes:
        warnings.warn(note, stacklevel=2)
