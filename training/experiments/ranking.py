"""`compare` with named methods: each is a run of its own, and one audit judges them all."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from econ_env.errors import InputError
from psro.jobs import Runner, scoped
from psro.responses.oracle import best_response_of
from training.experiments.workspace import Workspace
from training.pipeline.across_seeds import known_share, largest_share, summarise
from training.pipeline.audit_stage import Auditor, strategies_to_audit
from training.pipeline.execution import carry_out, keep_start, runs_overlap
from training.pipeline.gain_curves import add_curves
from training.pipeline.plan import Plan, make_plan
from training.pipeline.publish import publish, publish_analysis, write_curves_table
from training.pipeline.start import started
from training.pipeline.unused_settings import unused_by_run, warn_of_unused
from training.report.alerts import ranking_alerts
from training.report.runs import Analysis, Run
from training.runners.choice import side_by_side
from training.runners.progress import Bars
from training.scenarios.loading import load_scenario, overridden
from training.scenarios.method_specs import read_method
from training.scenarios.schema import Scenario
from training.storage.analyses import RankedGain, RankingResults
from training.storage.journal import Journal
from training.storage.json_files import FORMAT, write_json
from training.storage.naming import digest_of
from training.storage.results import COMMANDS, MethodResults, Results, method_results, seeds_by_equilibrium
from training.storage.resuming import Resumed
from training.storage.run_files import place_for
from training.storage.together import commit, waiting_room
from training.trainers.protocol import Trainer

MAX_NAME = 40


def plan_methods(
    scenario: Scenario,
    methods: Mapping[str, Any],
    trainer: Trainer | None,
    allow_imports: bool,
    resumed: Resumed | None = None,
    seeds: int = 1,
) -> dict[str, Plan]:
    if not methods or not all(isinstance(name, str) and 0 < len(name) <= MAX_NAME for name in methods):
        raise InputError(f"A ranking needs methods, each under a name of 1 to {MAX_NAME} characters.")
    if trainer is not None:
        raise InputError("With named methods, give each its own trainer, and none for the whole run.")
    if scenario.audit.enabled is False:
        raise InputError("Methods are ranked by their audit, so it cannot be turned off.")
    economy, plans = scenario.make_economy(), {}
    shared = overridden(
        scenario.given(), {"methods": None, "policies": {}, "audit.enabled": True, "audit.players": None}
    )
    if scenario.audited_players != scenario.players:
        raise InputError("Methods are ranked for the scenario's own kind of player. Set players, not audit.players.")
    for name, given in methods.items():
        try:
            spec = read_method(given, economy)
            own_players = {"players": scenario.players} if spec.command == "solve" else {}  # and not its own default
            loaded = load_scenario(shared, spec.overrides | own_players)
            place = place_for(resumed.folder / "methods", name) if resumed else None
            if resumed and place:
                loaded = resumed.settings_kept(loaded, place.relative_to(resumed.folder), spec.overrides)
            plan = make_plan(spec.command, loaded, spec.trainer, allow_imports, is_compared=True)
            plans[name] = started(plan, scenario.start, seeds, place)
        except InputError as error:
            raise InputError(f"methods.{name}: {error}") from None
        warn_of_unused(unused_by_run(plans[name], {}, spec.overrides, {}), f"method, {name}")
    if scenario.start and not any(plan.trained_methods for plan in plans.values()):
        raise InputError("None of these methods trains, so none can begin from earlier policies. Leave out --start.")
    return plans


def identity_of(plans: Mapping[str, Plan], seeds: int) -> dict[str, Any]:
    digest = digest_of("".join(name + plan.scenario.to_toml() for name, plan in plans.items()).encode())
    return {"command": "rank", "seed": next(iter(plans.values())).scenario.seed, "seeds": seeds, "scenario": digest}


def rank(plans: Mapping[str, Plan], seeds: int, work: Workspace) -> Analysis[RankingResults]:
    folder, runner, bars = work.folder, work.runner, work.bars
    overlap = all(runs_overlap(plan, runner) for plan in plans.values())

    def train(name: str) -> Run:
        plan = replace(plans[name], audited=False)
        place = place_for(folder / "methods", name)
        return carry_out(plan, place, seeds, runner, bars, resume=True, prefix=f"{name}: ", report=False)

    def judge(name: str) -> list[Results]:
        audited = [
            _audited(name, plans, {n: own[seed] for n, own in by_seed.items()}, runner, bars) for seed in range(seeds)
        ]
        if seeds > 1:
            publish(runs[name].folder, summarise(audited, seeds_by_equilibrium(runs[name].results)))
        return audited

    for name, plan in plans.items():
        keep_start(plan, place_for(folder / "methods", name), seeds)
    runs = dict(zip(plans, side_by_side(train, list(plans), overlap), strict=True))
    by_seed = {name: own.seed_runs() or [own] for name, own in runs.items()}
    judged = dict(zip(plans, side_by_side(judge, list(plans), overlap), strict=True))
    return _ranking(folder, plans, judged)


def _ranking(folder: Path, plans: Mapping[str, Plan], judged: Mapping[str, list[Results]]) -> Analysis[RankingResults]:
    """Given each method's audited results, by seed."""
    first = next(iter(plans.values())).scenario
    seeds = len(next(iter(judged.values())))
    rows = sorted((_row(name, own) for name, own in judged.items()), key=lambda row: row["gain_percent"])
    results: RankingResults = {
        "format": FORMAT,
        "command": "rank",
        "env": first.env,
        "seed": first.seed,
        "seeds": list(range(first.seed, first.seed + seeds)),
        "player_kind": first.players,
        "gains": {row["method"]: _gains(judged[row["method"]]) for row in rows},
        "notes": [],
        "rows": [{"rank": place, **row} for place, row in enumerate(rows, start=1)],
    }
    results["alerts"] = ranking_alerts(folder, results)
    if starts := [plan.scenario.start for plan in plans.values() if plan.scenario.start]:
        results["start"] = starts[0].label
    if first.step_budget:
        results["step_budget"] = first.step_budget
    summaries = {name: summarise(own) if seeds > 1 else own[0] for name, own in judged.items()}
    if curves := {name: _only(own)["gain_curve"] for name, own in summaries.items() if "gain_curve" in _only(own)}:
        results["curves"] = curves
        write_curves_table(folder, [{"method": name, **point} for name, own in curves.items() for point in own])
    if random_plays := [own["random_play"] for own in summaries.values() if "random_play" in own]:
        results["random_play"] = random_plays[0]
    return publish_analysis(folder, results, "ranking.csv")


def _audited(name: str, plans: Mapping[str, Plan], runs: Mapping[str, Run], runner: Runner, bars: Bars) -> Results:
    """One method's results for one seed, with an audit that also tries every other method's policies."""
    plan, run, (method,) = plans[name], runs[name], plans[name].methods
    profiles = {n: own.profile(own.methods[0], allow_imports=plans[n].names_imports()) for n, own in runs.items()}
    strategies = dict(strategies_to_audit(run.strategies(allow_imports=plan.names_imports()), {}, plan.offered))
    for rival, profile in profiles.items():
        for player, policy in profile.items():
            if rival != name:
                strategies[player] = {**strategies.get(player, {}), f"method {rival}": policy}
    journal = Journal(run.folder / "checkpoints", runner, allow_imports=plan.names_imports())
    scenario = plan.scenario.model_copy(update={"seed": run.results["seed"]})
    results = run.results
    with waiting_room(run.folder) as room:
        auditor = Auditor(plan.economy, scenario, best_response_of(plan.auditor), room, bars)
        entries, results["timings"][method]["audit"] = auditor.audit(
            method, profiles[name], strategies, scoped(journal, "ranking"), f"{name}: seed {scenario.seed}: audit"
        )
        results[method] |= entries
        write_json(room / "results.json", results)
        commit(run.folder)
    add_curves(plan, run.folder, results, scoped(journal, "ranking"), runs_overlap(plan, runner))
    publish(run.folder, results)
    return results


def _only(results: Results) -> MethodResults:
    return next(iter(method_results(results).values()))


def _row(name: str, seeds: list[Results]) -> dict[str, Any]:
    audits = [_only(results)["audit"] for results in seeds]
    score, low, high = (100 * end for end in largest_share(audits))
    row: dict[str, Any] = {"method": name, "gain_percent": score, "low": low, "high": high}
    row["player"] = max(audits[0], key=lambda player: sum(known_share(audit[player])[0] for audit in audits))
    row["scale"] = audits[0][row["player"]]["scale_name"]
    for kind in ("training", "search", "payoffs"):
        row[f"{kind}_steps"] = float(np.mean([_only(own).get("steps", {}).get(kind, 0) for own in seeds]))
    timings = [own["timings"][method] for own in seeds for method in COMMANDS[own["command"]]]
    return row | {"seconds": float(np.mean([own.get("method", 0.0) for own in timings]))}


def _gains(seeds: list[Results]) -> dict[str, RankedGain]:
    audit = _only(summarise(seeds) if len(seeds) > 1 else seeds[0])["audit"]
    keys = RankedGain.__annotations__
    return {
        player: cast(RankedGain, {key: dict(found)[key] for key in keys if key in found})
        for player, found in audit.items()
    }
