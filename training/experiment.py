"""One seed of one command: train or build each method's profile, score it, and write the run's files."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import psro
from econ_env.economy import Economy
from econ_env.keyed import derive_seed
from policies.catalog import fixed_rules
from policies.policy import Policy
from policies.profiles import Profile, players
from policies.trajectories import Trajectories, play, values_per_episode
from psro.candidates import Strategies
from psro.jobs import Job, Runner, scoped
from training import facts, saved_run, scoring
from training.journal import FileCheckpoint, Journal, Meter
from training.plan import Plan
from training.progress import Bars
from training.run_folder import FORMAT
from training.saved_run import METHODS
from training.scenario import Scenario
from training.trainer import JointTask, best_response_of, train_all_of, train_jointly

RECORDED_VALUES = 2_000_000  # for each method's figures; `simulate` records as much as it is asked to


@dataclass
class Method:
    """What one method has produced so far."""

    profile: Profile
    entries: dict[str, Any]
    seconds: dict[str, float] = field(default_factory=dict)
    game: psro.Result | None = None


def strategies_to_audit(game: Strategies, profiles: Mapping[str, Profile], offered: Strategies) -> Strategies:
    """All that a run has to offer its audit: the game's strategies, IMARL's policies, and the user's."""
    imarl = {role: {"IMARL": policy} for role, policy in profiles.get("imarl", {}).items()}
    given = {name: {f"given {label}": policy for label, policy in own.items()} for name, own in offered.items()}
    merged: dict[str, dict[str, Policy]] = {}
    for source in (game, imarl, given):
        for name, own in source.items():
            merged.setdefault(name, {}).update(own)
    return merged


def run_audit(
    economy: Economy,
    profile: Profile,
    strategies: Strategies,
    trainer: Any,
    scenario: Scenario,
    runner: Runner,
    bars: Bars,
    title: str,
) -> tuple[dict[str, Any], float]:
    """The audit's entries for results.json, and the seconds that its jobs took.

    The key is "audit" for the run's own kind of player, and "audit_agents" or "audit_roles" for the other.
    """
    kind, settings = scenario.audited_players, scenario.audit
    with bars.bar(
        title, len(players(economy, kind)) * (settings.cold_starts + len(settings.searches) + 2) + 1
    ) as advance:
        meter = Meter(runner, advance)
        findings = psro.audit(
            economy,
            profile,
            best_response_of(trainer),
            settings,
            players=kind,
            strategies=strategies,
            seed=scenario.seed,
            runner=meter,
        )
    key = "audit" if kind == scenario.players else f"audit_{kind}"
    method = {name: getattr(settings, name) for name in psro.AuditSettings.model_fields}
    method |= {"searches": list(settings.searches), "search_episodes": settings.search_budget(settings.episodes)}
    method |= {"seed": scenario.seed, "trainer": settings.trainer}
    if settings.trainer == "ppo":
        method["ppo"] = scenario.table()["audit"]["ppo"]
    return {key: scoring.audit_entries(findings), f"{key}_settings": method}, meter.seconds


class Experiment:
    def __init__(self, plan: Plan, folder: Path, runner: Runner, bars: Bars, prefix: str = "") -> None:
        self.plan, self.folder, self.bars, self.prefix = plan, folder, bars, prefix
        self.scenario, self.economy, self.seed = plan.scenario, plan.economy, plan.scenario.seed
        self.players = players(self.economy, self.scenario.players)
        self.journal = Journal(folder / "checkpoints", runner, allow_imports=plan.names_imports())
        # What is measured at the end depends on the number of epochs, which may grow on resuming.
        self.final = scoped(self.journal, f"after-{plan.game.epochs}")

    def run(self) -> dict[str, Any]:
        """Write policies, games and trajectories, and return the content of results.json."""
        started = time.perf_counter()
        builders = {"imarl": self.train, "simulate": lambda: Method(self.plan.given, {})}
        methods = {name: builders.get(name, partial(self.solve, name))() for name in self.plan.methods}
        for name, method in methods.items():
            saved_run.save_profile(self.folder, name, method.profile)
            if method.game:
                saved_run.save_game(self.folder, method.game, self.economy.name)
        if self.plan.command != "simulate":
            self.score(methods)
        recorded = {name: self.record(name, method) for name, method in methods.items()}
        saved_run.save_trajectories(self.folder, recorded)
        for method in methods.values():
            method.entries |= {"profile": list(method.profile), "audit": {}}
        if self.plan.audited:
            self.audit(methods)
        return {
            "format": FORMAT,
            "command": self.plan.command,
            "env": self.economy.name,
            "seed": self.seed,
            "player_kind": self.scenario.players,
            "players": [player.name for player in self.players],
            **{name: method.entries for name, method in methods.items()},
            "timings": {name: method.seconds for name, method in methods.items()}
            | {"total": time.perf_counter() - started},
        }

    def train(self) -> Method:
        episodes, done = self.scenario.imarl.episodes, 0
        checkpoint = FileCheckpoint(self.journal.path("imarl/unfinished"))
        with self.bars.bar(f"{self.prefix}IMARL", episodes) as advance:

            def progress(so_far: int) -> None:
                nonlocal done
                advance(so_far - done)
                done = so_far

            hooks = (progress, checkpoint) if self.journal.is_local else (None, None)
            task = JointTask(self.economy, episodes, derive_seed(self.seed, "imarl") % 2**31, *hooks)
            meter = Meter(self.journal)
            (outcome,) = meter([Job("imarl", partial(train_jointly, train_all_of(self.plan.trainer), task))])
        checkpoint.path.unlink(missing_ok=True)
        curves = {role: scoring.curve_entry([own["curve"]]) for role, own in outcome["roles"].items()}
        profile = {role: own["policy"] for role, own in outcome["roles"].items()}
        return Method(profile, {"steps": dict(meter.steps), "curves": curves}, {"method": meter.seconds})

    def solve(self, name: str) -> Method:
        settings = self.plan.game
        total = settings.epochs and settings.epochs * len(self.players) + 1
        with self.bars.bar(self.prefix + METHODS[name], total) as advance:
            meter = Meter(scoped(self.journal, name), advance)
            result = psro.run(
                self.economy,
                best_response_of(self.plan.trainer) if settings.epochs else None,
                settings,
                players=self.scenario.players,
                initial=self.plan.initial,
                auditor=self.plan.auditor,
                audit_settings=self.scenario.audit,
                seed=self.seed,
                runner=meter,
            )
            curves = {player: scoring.curve_entry(own) for player, own in result.curves.items()}
            entries = scoring.game_entries(result) | {"steps": dict(meter.steps), "curves": curves}
            entries |= scoring.loop_entries(result, settings)
        return Method(result.profile, entries, {"method": meter.seconds}, result)

    def deviation_set(self, methods: Mapping[str, Method]) -> dict[str, dict[str, Policy]]:
        """The union of the methods' strategies. IMARL alone has only one each, so it meets the fixed rules."""
        game = next((method.game.game for method in methods.values() if method.game), None)
        return {
            player.name: (game.strategies[player.name] if game else fixed_rules(self.economy, role))
            | ({"IMARL": methods["imarl"].profile[player.role]} if "imarl" in methods else {})
            for player in self.players
            for role in [self.economy.roles[player.role]]
        }

    def score(self, methods: Mapping[str, Method]) -> None:
        deviations = self.deviation_set(methods)
        scorer = scoring.Scorer(self.economy, self.scenario.evaluation, self.seed, self.final)
        with self.bars.bar(f"{self.prefix}Regret", len(methods)) as advance:
            for name, method in methods.items():
                regrets = scorer.regret(name, method.profile, deviations)
                method.entries = scoring.regret_entries(regrets) | method.entries
                if method.game:
                    if len(methods) > 1:
                        regrets = scorer.regret(f"{name}/own", method.profile, method.game.game.strategies)
                    method.entries["game_regret"] = {p: scoring.interval_entry(r) for p, r in regrets.items()}
                if name == "psro" and method.game:
                    method.entries["regret_by_epoch"] = scorer.by_epoch(method.game, deviations)
                advance(1)

    def record(self, name: str, method: Method) -> Trajectories:
        episodes, seed = self.scenario.evaluation.recorded_episodes, self.seed
        if name != "simulate":
            episodes = max(min(episodes, RECORDED_VALUES // values_per_episode(self.economy)), 1)
            seed = derive_seed(seed, "recorded")
        with self.bars.bar(f"{self.prefix}Recording: {METHODS[name]}"):
            played = play(self.economy, method.profile, episodes, seed)
            if name == "simulate":
                returns = {p.name: played.returns[p.role][:, p.agents].sum(axis=1) for p in self.players}
                method.entries["utility"] = {player: float(own.mean()) for player, own in returns.items()}
            method.entries["gap"] = scoring.gap_entries(self.economy, method.profile, seed)
            method.entries["facts"] = facts.measure(self.economy, method.profile, played, seed)
        return played

    def audit(self, methods: Mapping[str, Method]) -> None:
        game = next((method.game.game.strategies for method in methods.values() if method.game), {})
        profiles = {name: method.profile for name, method in methods.items()}
        strategies = strategies_to_audit(game, profiles, self.plan.offered)
        for name, method in methods.items():
            runner, title = scoped(self.final, f"audit/{name}"), f"{self.prefix}Audit: {METHODS[name]}"
            entries, method.seconds["audit"] = run_audit(
                self.economy, method.profile, strategies, self.plan.auditor, self.scenario, runner, self.bars, title
            )
            method.entries |= entries
