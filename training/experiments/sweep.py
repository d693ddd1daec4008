"""`econ-env sweep`: one command over a grid of settings, with agents who learn again at each point."""

import contextlib
import itertools
import json
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from econ_env.utils.notes import noting_warnings, warning_once
from policies.basic import Default
from policies.catalog import NO_RULE
from psro.games.deviations import percent_of
from psro.games.scales import share_of
from training.experiments.workspace import Workspace, workspace
from training.pipeline.carrying import FirstPoint
from training.pipeline.continuation import (
    check_continuable,
    check_same_order,
    continuing,
    earlier_points,
    waves,
    with_starts,
)
from training.pipeline.execution import carry_out, check_seeds, keep_start, runs_overlap
from training.pipeline.plan import SMALL_WORK, Plan, make_plan
from training.pipeline.publish import publish_analysis
from training.pipeline.start import start_overrides
from training.pipeline.unused_settings import unused_by_run, warn_of_unused
from training.report.alerts import sweep_alerts
from training.report.gains import Gain
from training.report.runs import Analysis, Run, open_run
from training.runners.choice import open_runner, side_by_side
from training.scenarios.loading import Source, full_key, load_for, own_table, preset_overrides
from training.scenarios.schema import Scenario
from training.storage.analyses import SweepResults
from training.storage.json_files import FORMAT
from training.storage.naming import digest_of, folder_for
from training.storage.results import method_results, seeds_by_equilibrium
from training.storage.resuming import DEFAULTS, Resumed, defaults_of
from training.storage.saved_run import SavedRun
from training.trainers.protocol import Trainer

MAX_POINTS = 1000


@warning_once()
def sweep(
    command: str,
    scenario: Source = "skills",
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    preset: str | None = None,
    trainer: Trainer | None = None,
    start: str | os.PathLike[str] | SavedRun | None = None,
    continued: bool = False,
    seeds: int = 1,
    cores: int | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
    allow_imports: bool = False,
) -> Analysis[SweepResults]:
    """Do a command at each point of a grid of settings, and tabulate the means of the aggregates.

    Each point is a whole run, in a folder of its own. The first point's policies are also played, unchanged, at every
    other.

    Parameters
    ----------
    command, scenario
        As for `run`.
    vary
        The values of one or two dotted keys, of the scenario or of its economy.
    start
        A finished run or its folder, from whose policies each point begins; or if `continued`, the first point.
    continued
        Whether each point begins from the policies of the one before, and each seed from its own. With two keys, that
        is the point with the second key's previous value, or at its first value, with the first key's previous one.
    out, overrides, preset, trainer, seeds, cores, workers, ray_address, resume, force, progress, allow_imports
        As for `run`.

    Returns
    -------
    Analysis
        It has `folder`, `results` and `to_frame()`, which gives a row for each point, seed and method.

    Examples
    --------
    >>> import training
    >>> swept = training.sweep("simulate", "credit", {"government.redistribution": [0.1, 0.5]}, preset="quick")
    >>> len(swept.to_frame())
    2
    """
    check_seeds(seeds)
    grid = _checked_grid(vary or {})
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    budgets = preset_overrides(preset) if preset else {}
    overrides = dict(overrides or {}) | start_overrides(start, command)
    changes = [overrides | {full_key(key): value for key, value in point.items()} for point in points]
    folder = folder_for(scenario, "sweep", out, resume)
    loaded = [load_for(command, scenario, budgets, change) for change in changes]
    if resume:
        loaded = _with_settings_kept(loaded, changes, folder, scenario)
    plans = [make_plan(command, point, trainer, allow_imports) for point in loaded]
    earlier = earlier_points(grid) if continued else {}
    if continued:
        check_continuable(plans, grid, earlier)
    if resume:
        check_same_order(folder, continued)
    plans = with_starts(plans, loaded, earlier, seeds, folder if resume else None)
    warn_of_unused(unused_by_run(plans[0], own_table(scenario), changes[0], budgets), command)
    digest = digest_of("".join(plan.scenario.to_toml() for plan in plans).encode())
    identity = {"command": "sweep", "swept": command, "vary": grid, "seeds": seeds, "scenario": digest}
    if continued:
        identity["continued"] = True

    is_small = seeds * sum(plan.work for plan in plans) < SMALL_WORK
    runner = open_runner(workers, ray_address, cores, is_small)
    with workspace(
        folder, identity, resume=resume, force=force, progress=progress, runner=runner, plans=plans[:1]
    ) as work:
        results = _results(grid, points, plans, _run_points(work, plans, earlier, seeds))
        results["alerts"] = sweep_alerts(folder, results)
        results["continued"] = continued
        return publish_analysis(folder, results, "sweep.csv")


def _run_points(work: Workspace, plans: Sequence[Plan], earlier: Mapping[int, int], seeds: int) -> list[Run]:
    """Each point's run. A point in `earlier` waits for the one that it begins from."""
    folder = work.folder

    def run_point(index: int) -> Run:
        place = folder / f"point-{index}"
        with contextlib.suppress(InputError):  # it has not finished
            if defaults_of(place) == DEFAULTS:  # all points must measure alike
                return open_run(place)
        plan = continuing(plans[index], folder, earlier[index], seeds) if index in earlier else plans[index]
        return carry_out(plan, place, seeds, work.runner, work.bars, resume=True, prefix=f"Point {index}: ")

    for index, plan in enumerate(plans):
        keep_start(plan, folder / f"point-{index}", seeds)
    overlap = all(runs_overlap(plan, work.runner) for plan in plans)
    finished: dict[int, Run] = {}
    for wave in waves(len(plans), earlier):
        finished |= zip(wave, side_by_side(run_point, wave, overlap), strict=True)
    return [finished[index] for index in range(len(plans))]


def _table(points: Sequence[dict[str, Any]], plans: Sequence[Plan], finished: Sequence[Run]) -> list[dict[str, Any]]:
    """A row for each point, seed and method."""
    first_runs = finished[0].seed_runs() or [finished[0]]
    firsts = [{} if _has_lost_a_rule(plans[0], plans) else _first_points(run, plans[0]) for run in first_runs]
    rows = []
    for point, plan, whole in zip(points, plans, finished, strict=True):
        groups = seeds_by_equilibrium(whole.results)
        numbers = {seed: {"equilibrium": place} for place, own in enumerate(groups, 1) for seed in own}
        label = ", ".join(f"{key} = {value}" for key, value in point.items())
        if is_blank := _has_lost_a_rule(plan, plans):
            warnings.warn(f"The point {label} has no figures, since some role has no fixed rule there.", stacklevel=2)
        for run, by_method in zip(whole.seed_runs() or [whole], firsts, strict=True):
            found = _rows(run, by_method, plan, label)
            if is_blank:
                found = [dict.fromkeys(row) | {key: row[key] for key in ("seed", "method")} for row in found]
            rows += [point | row | numbers.get(run.results["seed"], {}) for row in found]
    return rows


def _results(
    grid: dict[str, list[Any]], points: Sequence[dict[str, Any]], plans: Sequence[Plan], finished: Sequence[Run]
) -> SweepResults:
    with noting_warnings() as notes:
        rows = _table(points, plans, finished)
    first_seeds = [(run.seed_runs() or [run])[0] for run in finished]
    audits = [method["audit"] for run in first_seeds for method in method_results(run.results).values()]
    scales = {player: found["scale_name"] for audit in audits for player, found in audit.items()}
    first = first_seeds[0]
    results: SweepResults = {
        "format": FORMAT,
        "command": "sweep",
        "swept": plans[0].command,
        "env": first.results["env"],
        "seed": first.results["seed"],
        "vary": grid,
        "units": first.trajectories(first.methods[0]).units,
        "players": list(scales),
        "scales": scales,
        "notes": notes,
        "rows": rows,
    }
    if plans[0].scenario.start and not any(full_key(key).startswith("start") for key in grid):
        results["start"] = plans[0].scenario.start.label
    return results


def _has_lost_a_rule(plan: Plan, plans: Sequence[Plan]) -> bool:
    """Whether a point plays default actions for want of an equilibrium, where another point has the fixed rule."""

    def idle(own: Plan) -> set[str]:
        return {role for role, policy in own.given.items() if isinstance(policy, Default)}

    lacks_rules = any(note.startswith(NO_RULE) for note in plan.warnings)
    return lacks_rules and any(idle(plan) - idle(other) for other in plans)


def _with_settings_kept(
    points: Sequence[Scenario], changes: Sequence[Mapping[str, Any]], folder: Path, source: Source
) -> list[Scenario]:
    """A point that began under earlier defaults keeps its own settings, and the others follow the first point."""
    first, kept = Resumed(folder, source, changes[0]), []
    for index, (point, change) in enumerate(zip(points, changes, strict=True)):
        if defaults_of(folder / f"point-{index}") < DEFAULTS:
            kept.append(first.settings_kept(point, Path(f"point-{index}"), change))
        else:
            kept.append(first.settings_shared(point, points[0], Path("point-0"), change))
    return kept


def _checked_grid(vary: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
    if len(vary) not in (1, 2) or len(set(map(full_key, vary))) < len(vary):
        raise InputError("A sweep varies one or two keys, as in --vary labor_tax=0,0.2,0.4.")
    grid, points = {}, 1
    for key, values in vary.items():
        if full_key(key) in ("seed", "env"):
            raise InputError(f"A sweep cannot vary {key}. For several seeds, use --seeds.")
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{key} needs a list of values, not {values!r:.80}.")
        grid[key] = json.loads(json.dumps(list(values), default=lambda value: value.tolist()))
        points *= len(values)
    if points > MAX_POINTS:
        raise InputError(f"A sweep has at most {MAX_POINTS:,} points, not {points:,}.")
    return grid


def _first_points(run: Run, plan: Plan) -> dict[str, FirstPoint]:
    """By method. One whose policies cannot be read back is left out, with a warning."""
    firsts = {}
    for method in run.methods:
        try:
            firsts[method] = FirstPoint(plan.economy, run.profile(method, allow_imports=plan.names_imports()), method)
        except InputError as error:
            warnings.warn(f"The first point's policies cannot be carried over: {error}", stacklevel=2)
    return firsts


def _rows(run: Run, firsts: Mapping[str, FirstPoint], plan: Plan, point: str) -> list[dict[str, Any]]:
    rows = []
    for method, results in method_results(run.results).items():
        row: dict[str, Any] = {"seed": run.results["seed"], "method": method, **results["aggregates"]}
        carried = firsts[method].aggregates_at(plan, run.scenario, point) if method in firsts else {}
        row |= {f"carried_{name}": value for name, value in carried.items()}
        row |= {f"theory_{name}": value for name, value in run.results.get("benchmarks", {}).items()}
        for player, found in results["audit"].items():
            gain = Gain.audited(player, found).known.gain
            row |= {f"gain_{player}": gain, f"gain_percent_{player}": percent_of(gain, found["utility"])}
            row |= {f"gain_share_{player}": share_of(gain, found["scale"]), f"gain_scale_{player}": found["scale"]}
        rows.append(row)
    return rows
