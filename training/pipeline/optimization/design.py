"""The stages of `optimize`: the starting rule, the search, checks of its optimum, and the search without adapting."""

import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from econ_env.catalog import entry_for
from econ_env.economy import Array
from econ_env.errors import SimulationError
from econ_env.keyed import derive_seed
from policies.catalog import DEFAULT_RULES
from policies.profiles import Player, Profile, find_player, players
from policies.solutions import solutions_of
from psro import budgets
from psro.games.scales import Scale
from psro.jobs import Job, Runner, in_process, scoped
from training.pipeline.adaptation.followers import Followers, Learners, Rules, Unchanged
from training.pipeline.adaptation.free import FreeParameters, Setting
from training.pipeline.adaptation.trials import Trials, outcome_at
from training.pipeline.execution import carry_out
from training.pipeline.optimization.search import Optimum, payoffs_of, search
from training.pipeline.optimization.slices import Slice, slices
from training.pipeline.optimization.welfare import Payoffs, change, scale_of
from training.pipeline.plan import Plan, make_plan
from training.pipeline.start import started_like
from training.report.runs import Run
from training.runners.meter import Meter
from training.runners.progress import Bars
from training.scenarios.schema import OptimizeTable, Scenario
from training.storage.analyses import OptimizeResults, OptimumEntry, Unadapted, WelfareChange
from training.storage.journal import Journal
from training.storage.json_files import FORMAT
from training.storage.results import method_results

NOTABLE_SHORTFALL = 0.05  # of the gain: a training from nothing has luck of its own, which nothing here measures
AUDIT_FIGURES = ("gain", "low", "high", "utility", "scale", "scale_name", "span", "limit", "exact", "doubts")


def plan_at(scenario: Scenario, learn: bool, allow_imports: bool, *, audited: bool) -> Plan:
    """That of an ordinary run in which the others learn from nothing, or follow their rules."""
    table = {key: value for key, value in scenario.given().items() if key not in ("optimize", "start")}
    table["audit"] = table.get("audit", {}) | {"enabled": audited and scenario.audit.enabled is not False}
    own = Scenario.parse({"players": "symmetric"} | table)
    return make_plan("train" if learn else "simulate", own, None, allow_imports)


def has_exact_rules(setting: Setting) -> bool:
    """Whether the fixed rule of every role that is not held solves the economy."""
    rules, free = entry_for(setting.economy, DEFAULT_RULES), setting.economy.roles.keys() - setting.held.keys()
    return all(rules.get(role) in solutions_of(setting.economy) for role in free)


@dataclass
class Design:
    scenario: Scenario
    settings: OptimizeTable
    free: FreeParameters
    start: Setting
    plan: Plan  # of the run at the start
    folder: Path
    runner: Runner
    journal: Journal
    bars: Bars

    def __post_init__(self) -> None:
        economy, self.seed = self.start.economy, derive_seed(self.scenario.seed, "optimize")
        self.player = find_player(economy, self.settings.player)
        self.everyone: list[Player] = list(dict.fromkeys([self.player, *players(economy)]))
        episodes = self.settings.episodes or budgets.trial_payoff_episodes(self.plan.scenario.evaluation.episodes)
        self.in_trials = Payoffs([self.player], episodes, derive_seed(self.seed, "trials"))
        self.anew = Payoffs(self.everyone, budgets.optimum_payoff_episodes(episodes), derive_seed(self.seed, "new"))
        self.start_values = self.free.values_in(self.start)
        self.start_point = self.free.point_of(self.start_values)

    @cached_property
    def start_profile(self) -> Profile:
        """Everybody's play under the starting rule."""
        return self._ordinary_run(self.plan, "start")[1]

    @cached_property
    def unchanged(self) -> Unchanged:
        return Unchanged(self.start_profile, self.start.economy)

    @cached_property
    def before(self) -> Array:
        """The payoffs `[episode, player]` of that play."""
        return self._must_measure("start", self.start, self.unchanged, self.anew)

    @cached_property
    def scales(self) -> list[Scale]:
        economy, episodes = self.start.economy, self.in_trials.episodes
        return [scale_of(economy, self.start_profile, player, episodes, self.anew.seed) for player in self.everyone]

    def run(self) -> OptimizeResults:
        baseline = float(self._must_measure("start in trials", self.start, self.unchanged, self.in_trials).mean())
        trials, optimum = self._search("Searching", *self._followers())
        searched, point = len(trials.done), optimum.trial.point
        margin = max(2 * optimum.noise, budgets.TOLERANCE * (self.scales[0].value or abs(optimum.payoff - baseline)))
        with self.bars.bar("Around the optimum"):
            along = slices(trials, optimum, margin)

        setting = self.free.setting_at(point)
        plan = plan_at(self.free.scenario_at(point), self.settings.learn, self.plan.allow_imports, audited=True)
        run, profile = self._ordinary_run(started_like(plan, self.plan), "optimum")
        gains = self._changes(self._must_measure("optimum", setting, Unchanged(profile, setting.economy), self.anew))
        checks = self._checks(setting, optimum) if self.settings.learn else {}
        self._warn(trials, optimum, along, margin, gains[self.player.name], checks)
        rows = [
            self.free.by_key(trial.point)
            | {"stage": "search" if number < searched else "slice", "failure": trial.failure}
            | {"gain": None if trial.failure else payoff - baseline}
            for number, (trial, payoff) in enumerate(zip(trials.done, payoffs_of(trials.done).tolist(), strict=True))
        ]
        (method,) = method_results(run.results).values()
        return {
            "format": FORMAT,
            "command": "optimize",
            "env": self.start.economy.name,
            "seed": self.scenario.seed,
            "player": self.player.name,
            "learn": self.settings.learn,
            "optimum": self._optimum_entries(point, along, baseline),
            "margin": margin,
            "episodes": self.anew.episodes,
            "gains": gains,
            "checks": checks,
            "unadapted": self._unadapted(trials),
            "audit": {name: {key: dict(own)[key] for key in AUDIT_FIGURES} for name, own in method["audit"].items()},
            "alerts": [],
            "notes": [],
            "rows": rows,
        }

    def _ordinary_run(self, plan: Plan, name: str) -> tuple[Run, Profile]:
        run = carry_out(plan, self.folder / name, 1, self.runner, self.bars, resume=True, prefix=f"{name.title()}: ")
        return run, run.profile(run.methods[0], allow_imports=plan.names_imports()) if plan.trainer else plan.given

    def _followers(self) -> tuple[Followers, Profile]:
        """With what they have learnt at the start."""
        if self.plan.trainer is None:
            return Rules(must_be_exact=not self.start.named), {}
        learning = self.plan.joint_economy().roles
        learnt = {role: policy for role, policy in self.start_profile.items() if role in learning}
        learners = Learners.fitted(self.plan, self.start, self.settings.training_episodes)
        return learners.used_to(self.start, learnt, self.seed), learnt

    def _search(self, title: str, followers: Followers, learnt: Profile) -> tuple[Trials, Optimum]:
        budget = self.settings.trials or budgets.search_trials(len(self.free.keys))
        runner = scoped(self.journal, title)
        proposals = scoped(Journal(self.journal.folder, in_process), title)
        with self.bars.bar(title, budget) as advance:
            trials = Trials(self.free, followers, self.in_trials, Meter(runner, advance), self.seed)
            trials.begin_from(self.start_point, learnt)
            optimum = search(trials, self.start_point, budget, proposals, is_noisy=bool(learnt))
        return trials.continued(runner=runner), optimum

    def _measure(self, key: str, setting: Setting, followers: Followers, payoffs: Payoffs) -> tuple[Array | None, str]:
        """The payoffs, or why there are none."""
        (outcome,) = self.journal([Job(key, partial(outcome_at, setting, followers, payoffs, None, self.seed))])
        return outcome["figures"], outcome["failure"]

    def _must_measure(self, key: str, setting: Setting, followers: Followers, payoffs: Payoffs) -> Array:
        figures, failure = self._measure(key, setting, followers, payoffs)
        if figures is None:
            raise SimulationError(f"The payoffs cannot be measured ({key}). {failure}")
        return figures

    def _changes(self, after: Array, before: Array | None = None) -> dict[str, WelfareChange]:
        before = self.before if before is None else before
        columns = zip(self.everyone, before.T, after.T, self.scales, strict=True)
        return {player.name: change(old, new, scale) for player, old, new, scale in columns}

    def _checks(self, setting: Setting, optimum: Optimum) -> dict[str, WelfareChange]:
        """The player's gain at the optimum against other followers than those who were trained afresh."""
        searched = Unchanged(optimum.trial.learnt, setting.economy)
        checks = {"search": self._changes(self._must_measure("searched", setting, searched, self.anew))}
        if has_exact_rules(self.start):
            before, after = (
                self._measure(f"exact {name}", own._replace(named={}), Rules(must_be_exact=True), self.anew)[0]
                for name, own in (("start", self.start), ("optimum", setting))
            )
            if before is not None and after is not None:
                checks["exact"] = self._changes(after, before)
        return {name: changes[self.player.name] for name, changes in checks.items()}

    def _unadapted(self, adapting: Trials) -> Unadapted:
        """What the same search promises if all keep to their starting play, and what its rule gives once they adapt."""
        point = self._search("If nobody adapts", self.unchanged, {})[1].trial.point
        setting = self.free.setting_at(point)
        promised = self._changes(self._must_measure("promised", setting, self.unchanged, self.anew))
        (trial,) = adapting.continued(measure=self.anew).run([point])
        delivered = None if trial.figures is None else self._changes(trial.figures)[self.player.name]
        return {"optimum": self.free.by_key(point), "gains": promised, "delivered": delivered, "failure": trial.failure}

    def _optimum_entries(self, point: Array, along: list[Slice], baseline: float) -> dict[str, OptimumEntry]:
        entries: dict[str, OptimumEntry] = {}
        for axis, ((key, value), own) in enumerate(zip(self.free.by_key(point).items(), along, strict=True)):
            bounds = list(self.settings.free[key])
            low, high, *values = np.interp([own.low, own.high, *own.places], (0, 1), bounds).tolist()
            gains = [payoff - baseline if np.isfinite(payoff) else None for payoff in own.payoffs.tolist()]
            entries[key] = {
                "value": value,
                "low": low,
                "high": high,
                "start": self.start_values[axis],
                "bounds": bounds,
                "slice": {"values": values, "gains": gains},
            }
        return entries

    def _warn(
        self,
        trials: Trials,
        optimum: Optimum,
        along: list[Slice],
        margin: float,
        gain: WelfareChange,
        checks: dict[str, WelfareChange],
    ) -> None:
        cautions = list(optimum.trial.warnings)
        for key, own in zip(self.free.keys, along, strict=True):
            at_bounds = np.isclose([own.low, own.high], [0, 1])
            if at_bounds.all():
                cautions.append(f"{key} makes no clear difference, anywhere within its bounds.")
            elif at_bounds.any():
                cautions.append(f"A bound of {key} is about as good as the optimum, so the best may lie beyond it.")
            if own.payoffs.max() > optimum.payoff + margin:
                cautions.append(f"A trial along {key} did clearly better than the optimum. Raise optimize.trials.")
        shortfall = checks["search"]["gain"] - gain["gain"] if "search" in checks else 0.0
        if shortfall > max(np.sqrt(2) * margin, NOTABLE_SHORTFALL * abs(gain["gain"])):
            cautions.append(
                "The optimum pays clearly less against followers who were trained afresh than against the search's. "
                "Those may not have finished adapting, so raise optimize.training_episodes. Or else the followers have "
                "several equilibria."
            )
        if failures := [trial.failure for trial in trials.done if trial.failure]:
            cautions.append(f"{len(failures)} of {len(trials.done)} trials did not count. The first: {failures[0]}")
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
