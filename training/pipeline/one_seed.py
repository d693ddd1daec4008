"""One seed of one command: train or build each method's profile, score it, and write the run's files."""

import itertools
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import psro
from econ_env.economy import Economy
from econ_env.keyed import derive_seed
from econ_env.utils.notes import distinct, noting_warnings
from policies.catalog import fixed_rules
from policies.extrapolation import is_trained
from policies.mixture import support
from policies.policy import Policy
from policies.profiles import Player, Profile, own_policies, players
from policies.solutions import built_in_solution
from policies.trajectories import Trajectories, play, values_per_episode
from psro import budgets
from psro.jobs import Job, Runner, in_process, scoped
from psro.responses.oracle import best_response_of
from training.pipeline import snapshots
from training.pipeline.audit_stage import Auditor, strategies_to_audit
from training.pipeline.entries import curve_entry, game_entries, interval_entry, loop_entries, regret_entries
from training.pipeline.gain_curves import add_curves, keep_snapshots
from training.pipeline.gaps import gap_entries
from training.pipeline.plan import Plan
from training.pipeline.regret_stage import Scorer
from training.pipeline.snapshots import Snapshot
from training.pipeline.solve_stage import solve
from training.pipeline.start import start_entry
from training.pipeline.stuck_play import stuck_play
from training.pipeline.summaries import aggregate_means, corners
from training.pipeline.training_plans import plan_entry, response_entries
from training.report.economy_report import REPORTS, find_report, report_name
from training.runners.choice import can_overlap, is_local, side_by_side
from training.runners.meter import Meter
from training.runners.progress import Bars
from training.scenarios.policy_specs import label_of
from training.scenarios.schema import Scenario
from training.storage import run_files
from training.storage.journal import FileCheckpoint, Journal
from training.storage.json_files import FORMAT
from training.storage.results import METHODS, TRAINED, MethodName, MethodResults, Results
from training.storage.tensorboard import write_curves
from training.trainers.protocol import JointTask, train_all_of, train_jointly


@dataclass
class Method:
    """What one method has produced so far."""

    profile: Profile
    entries: MethodResults
    seconds: dict[str, float] = field(default_factory=dict)
    snapshots: list[Snapshot] = field(default_factory=list)
    game: psro.Result | None = None


def recording(economy: Economy, scenario: Scenario, method: str) -> tuple[int, int]:
    """How many episodes of a method's play are recorded, and from what seed. `simulate` records all that is asked."""
    episodes = scenario.evaluation.recorded_episodes
    if method == "simulate":
        return episodes, scenario.seed
    return budgets.recorded_episodes(episodes, values_per_episode(economy)), derive_seed(scenario.seed, "recorded")


class Experiment:
    def __init__(self, plan: Plan, folder: Path, runner: Runner, bars: Bars, prefix: str = "") -> None:
        self.plan, self.folder, self.bars, self.prefix = plan, folder, bars, prefix
        self.scenario, self.economy, self.seed = plan.scenario, plan.economy, plan.scenario.seed
        self.players = [
            player for player in players(self.economy, self.scenario.players) if player.name not in plan.held
        ]
        self.warnings: list[str] = []  # that playing the final profiles gave
        self.runner, self.overlap = runner, can_overlap(runner, plan.involved)
        self.journal = Journal(folder / "checkpoints", runner, allow_imports=plan.names_imports())
        # What is measured at the end depends on the number of epochs or the tolerance, which resuming may change.
        solved_to = self.scenario.solve.tolerance if self.scenario.solve and plan.command == "solve" else None
        self.final = scoped(self.journal, f"after-{solved_to or plan.game.epochs}")

    def run(self) -> Results:
        """Write policies, games and trajectories, and return the content of results.json."""
        started = time.perf_counter()
        methods = dict(zip(self.plan.methods, side_by_side(self.build, self.plan.methods, self.overlap), strict=True))
        for name, method in methods.items():
            run_files.save_profile(self.folder, name, method.profile)
            keep_snapshots(self.plan, self.folder, name, method.snapshots)
            if method.game:
                run_files.save_game(self.folder, method.game, self.economy.name)
        stages: list[Callable[[], Any]] = [partial(self.describe, methods)]
        if self.plan.audited and "solve" not in methods:  # which has had its audit
            stages += [partial(self.audit, name, methods) for name in methods]
        _, *audits = side_by_side(lambda stage: stage(), stages, self.overlap)
        for method, entries in itertools.zip_longest(methods.values(), audits):
            method.entries |= {"profile": list(method.profile), "audit": method.entries.get("audit", {})}
            method.entries |= entries or {}
        results = self.results(methods)
        if self.plan.command == "compare":  # a ranked method's curve waits for the ranking's audit
            with self.bars.bar(f"{self.prefix}Curves"):
                add_curves(self.plan, self.folder, results, self.final, self.overlap)
        results["timings"]["total"] = time.perf_counter() - started
        return results

    def describe(self, methods: Mapping[MethodName, Method]) -> None:
        """All that is measured of the final profiles, but for their audit."""
        if self.plan.command != "simulate":
            self.score(methods)
        with noting_warnings() as self.warnings:
            recorded: dict[str, Trajectories] = {name: self.record(name, method) for name, method in methods.items()}
        run_files.save_trajectories(self.folder, recorded)

    def results(self, methods: Mapping[MethodName, Method]) -> Results:
        results: Results = {
            "format": FORMAT,
            "command": self.plan.command,
            "env": self.economy.name,
            "seed": self.seed,
            "player_kind": self.scenario.players,
            "players": [player.name for player in self.players],
            "timings": {},
        }
        report = report_name(self.plan.theory.economy)
        if report != (self.economy.name if self.economy.name in REPORTS.names() else None):
            results["report"] = report or ""
        if notes := distinct([*self.plan.warnings, *self.warnings]):
            results["warnings"] = notes
        if self.plan.held:
            results["held"] = {name: label_of(spec) for name, spec in self.scenario.held.items()}
        if self.scenario.start:
            results["start"] = start_entry(self.plan, self.scenario.start)
        if self.plan.is_compared and self.scenario.step_budget:
            results["step_budget"] = self.scenario.step_budget
        if benchmarks := self.plan.theory.benchmarks():
            results["benchmarks"] = benchmarks
        for name, method in methods.items():
            results[name], results["timings"][name] = method.entries, method.seconds
        return results

    def build(self, name: MethodName) -> Method:
        if name == "simulate":
            return Method(self.plan.given, {})
        if name == "solve":
            return Method(*solve(self.plan, self.folder, self.journal, self.bars, self.prefix))
        method = self.train() if name == "imarl" else self.solve_game(name)
        if self.plan.tensorboard:
            write_curves(self.folder, {name: method.entries})
        return method

    def train(self) -> Method:
        episodes, done = self.scenario.imarl.episodes, 0
        checkpoint = FileCheckpoint(self.journal.path("imarl/unfinished"))
        planned = self.plan.joint_plan()
        if planned and not self.journal.path("imarl").exists():
            self.bars.say(f"IMARL's plan: {' '.join(planned.sentences())}")
        # A worker cannot move the bar. With nothing else to do, the job stays here, where it can.
        alone = len(self.plan.methods) == 1 and not self.prefix
        here = self.runner is in_process or (is_local(self.runner) and (alone or not self.overlap))
        with self.bars.bar(f"{self.prefix}IMARL", episodes if here else None) as advance:

            def progress(so_far: int) -> None:
                nonlocal done
                advance(so_far - done)
                done = so_far

            hooks = (progress if here else None, checkpoint if is_local(self.runner) else None)
            seed = derive_seed(self.seed, "imarl") % 2**31
            task = JointTask(self.plan.joint_economy(), episodes, seed, *hooks, start=self.plan.start_of("imarl"))
            meter = Meter(self.journal)
            call = partial(train_jointly, train_all_of(self.plan.trainer), task, keep_earlier=self.plan.has_curves)
            (outcome,) = meter([Job("imarl", call)])
        checkpoint.path.unlink(missing_ok=True)
        curves = {role: curve_entry([trained["curve"]]) for role, trained in outcome["roles"].items()}
        profile = {role: trained["policy"] for role, trained in outcome["roles"].items()} | self.plan.held
        entries: MethodResults = {"steps": dict(meter.steps), "curves": curves}
        if "notes" in next(iter(outcome["roles"].values())):  # or else an earlier release trained them, to its own plan
            entries["notes"] = list(dict.fromkeys(note for own in outcome["roles"].values() for note in own["notes"]))
            if planned:
                entries["plan"] = plan_entry(planned)
        return Method(profile, entries, {"method": meter.seconds}, snapshots.of_training(outcome, self.plan.held))

    def solve_game(self, name: MethodName) -> Method:
        settings = self.plan.game
        total = settings.epochs * len(self.players) + 1 if settings.epochs else None
        with self.bars.bar(self.prefix + METHODS[name], total) as advance:
            meter = Meter(scoped(self.journal, name), advance)
            result = psro.run(
                self.economy,
                best_response_of(self.plan.trainer) if settings.epochs else None,
                settings,
                players=self.scenario.players,
                initial=self.plan.initial,
                held=self.plan.held,
                auditor=self.plan.auditor,
                audit_settings=self.scenario.audit,
                seed=self.seed,
                runner=meter,
                start=self.plan.start_of(name),
            )
            curves = {player: curve_entry(trainings) for player, trainings in result.curves.items()}
            entries = game_entries(result, self.plan.held)
            entries["steps"] = dict(result.steps[-1] if result.out_of_steps else meter.steps)
            entries["curves"] = curves
            entries |= loop_entries(result, settings)
            if settings.epochs:
                entries["response_notes"] = dict(meter.notes)
            if plans := self.plan.response_plans():
                entries["plan"] = response_entries(plans)
        return Method(result.profile, entries, {"method": meter.seconds}, snapshots.of_psro(result), result)

    def deviation_set(self, methods: Mapping[MethodName, Method]) -> dict[str, dict[str, Policy]]:
        """The union of the methods' strategies. IMARL alone has only one each, so it meets the fixed rules."""
        game = next((method.game.game for method in methods.values() if method.game), None)
        deviations = {}
        for player in self.players:
            role = self.economy.roles[player.role]
            deviations[player.name] = dict(game.strategies[player.name] if game else fixed_rules(self.economy, role))
            if "imarl" in methods:
                deviations[player.name]["IMARL"] = methods["imarl"].profile[player.role]
        return deviations

    def score(self, methods: Mapping[MethodName, Method]) -> None:
        deviations = self.deviation_set(methods)
        scorer = Scorer(
            self.economy, self.scenario.evaluation, self.scenario.players, self.seed, self.final, self.overlap
        )

        def score_method(name: MethodName) -> None:
            method = methods[name]
            regrets = scorer.regret(name, method.profile, deviations)
            method.entries = (
                regret_entries(regrets, scorer.scales(name, method.profile, deviations, regrets)) | method.entries
            )
            if method.game:
                if len(methods) > 1:
                    in_game = {player: method.game.game.strategies[player] for player in deviations}
                    regrets = scorer.regret(f"{name}/own", method.profile, in_game)
                method.entries["game_regret"] = {p: interval_entry(r) for p, r in regrets.items()}
            if name == "psro" and method.game:
                method.entries["regret_by_epoch"] = scorer.by_epoch(method.game, deviations)
            advance(1)

        with self.bars.bar(f"{self.prefix}Regret", len(methods)) as advance:
            side_by_side(score_method, list(methods), self.overlap)

    def learnt(self, name: MethodName, method: Method) -> list[Player]:
        """The players whose play comes from learning: not the held, nor those that keep to given rules."""
        given = [policy for population in self.plan.initial.values() for policy in population.values()]
        given += [member for start in (self.plan.start_of(name) or {}).values() for member, _ in support(start)]
        found = []
        for player in self.players:
            own = own_policies(self.economy, method.profile, player)
            is_given = name not in TRAINED or all(any(policy is rule for rule in given) for policy in own)
            if not is_given or any(map(is_trained, own)):
                found.append(player)
        return found

    def record(self, name: MethodName, method: Method) -> Trajectories:
        episodes, seed = recording(self.economy, self.scenario, name)
        with self.bars.bar(f"{self.prefix}Recording: {METHODS[name]}"):
            played = play(self.economy, method.profile, episodes, seed)
            if name == "simulate":
                total = np.mean if self.scenario.players == "symmetric" else np.sum
                returns = {p.name: total(played.returns[p.role][:, p.agents], axis=1) for p in self.players}
                method.entries["utility"] = {player: float(payoffs.mean()) for player, payoffs in returns.items()}
            method.entries["aggregates"] = aggregate_means(self.economy, played)
            method.entries["corners"] = corners(self.economy, method.profile, episodes, seed)
            method.entries["stuck"] = stuck_play(self.economy, method.profile, self.learnt(name, method), seed)
            if name in TRAINED and (solution := built_in_solution(self.economy, method.profile, self.plan.held)):
                method.entries["built_in_solution"] = solution
            method.entries["gap"] = gap_entries(self.economy, method.profile, seed)
            theory = self.plan.theory.economy
            method.entries["facts"] = find_report(report_name(theory)).facts(theory, method.profile, played, seed)
        return played

    def audit(self, name: MethodName, methods: Mapping[MethodName, Method]) -> MethodResults:
        game = next((method.game.game.strategies for method in methods.values() if method.game), {})
        profiles: dict[str, Profile] = {label: method.profile for label, method in methods.items()}
        strategies = strategies_to_audit(game, profiles, self.plan.offered)
        auditor = Auditor(self.economy, self.scenario, best_response_of(self.plan.auditor), self.folder, self.bars)
        runner, title = scoped(self.final, f"audit/{name}"), f"{self.prefix}Audit: {METHODS[name]}"
        entries, methods[name].seconds["audit"] = auditor.audit(name, profiles[name], strategies, runner, title)
        return entries
