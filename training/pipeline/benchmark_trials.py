"""One trial of the benchmark: a method meets a task on a budget of steps, and is scored by its exact gain."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import psro
from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.keyed import derive_seed
from policies.catalog import default_profile
from policies.profiles import Profile, players
from policies.stationary import exact_gain
from psro import budgets
from psro.games.payoffs import Trial
from psro.games.scales import declared_scale
from psro.jobs import Job, Outcome, in_process
from psro.responses.oracle import best_response_of
from training.pipeline.plan import Plan, make_plan
from training.runners.compiling import working_clock
from training.runners.meter import Meter, timed
from training.scenarios.loading import load_scenario
from training.scenarios.method_specs import read_method
from training.trainers.protocol import JointTask, train_all_of, train_jointly


class Task(NamedTuple):
    env: str
    steps: int
    economy: dict[str, Any]


def plan_for(task: Task, method: Any, allow_imports: bool) -> Plan:
    """A method may share out its steps otherwise, through its own `psro` or `imarl` settings."""
    table = {"env": task.env, "economy": task.economy, "players": "symmetric"}
    economy = load_scenario(table).make_economy()
    spec = read_method(method, economy)
    if spec.command == "solve":
        raise InputError("The benchmark gives every method one budget of steps, and solve chooses its own.")
    settings = {"psro.epochs": budgets.BENCHMARK_EPOCHS, "psro.searches": [], "audit.enabled": False} | spec.overrides
    shares = budgets.within_steps(task.steps, economy, load_scenario(table, settings).psro.epochs)
    return make_plan(spec.command, load_scenario(table, shares | settings), spec.trainer, allow_imports)


class _EpochMeter(Meter):
    """Notes what had been spent when each epoch began."""

    def __init__(self) -> None:
        super().__init__(timed(in_process))
        self.before: dict[int, dict[str, int]] = {}

    def __call__(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        for job in jobs:
            if job.key.startswith("responses/"):
                self.before.setdefault(int(job.key.split("/")[1]), dict(self.steps))
        return super().__call__(jobs)


def _solved(plan: Plan, seed: int, budget: int) -> tuple[Profile, dict[str, int]]:
    """The meta-strategy of the last epoch that ended within the budget, or else of the first."""
    meter, trainer = _EpochMeter(), best_response_of(plan.trainer) if plan.game.epochs else None
    options: dict[str, Any] = {"initial": plan.initial, "auditor": plan.auditor, "seed": seed, "runner": meter}
    result = psro.run(plan.economy, trainer, plan.game, players="symmetric", **options)
    spent = [meter.before.get(epoch + 1, dict(meter.steps)) for epoch in range(len(result.solutions))]
    epoch = max(epoch for epoch, steps in enumerate(spent) if epoch <= 1 or sum(steps.values()) <= budget)
    return result.profile_at(epoch), spent[epoch]


def _trained(plan: Plan, seed: int, budget: int) -> tuple[Profile, dict[str, int]]:
    if plan.command == "simulate":
        return plan.given, {}
    if plan.command != "train":
        return _solved(plan, seed, budget)
    task = JointTask(plan.economy, plan.scenario.imarl.episodes, derive_seed(seed, "imarl") % 2**31)
    outcome = train_jointly(train_all_of(plan.trainer), task)
    return {role: trained["policy"] for role, trained in outcome["roles"].items()}, {"training": outcome["steps"]}


def _score(economy: Economy, profile: Profile) -> dict[str, Any]:
    """The player that gains most on its scale. That is taken under the fixed rules, so all methods share it."""
    rules = Trial(economy, default_profile(economy, {}), 0, in_process)
    entries: list[dict[str, Any]] = []
    for player in players(economy, "symmetric"):
        gain = exact_gain(economy, profile, player)
        scale = declared_scale(rules, player, budgets.BENCHMARK_SCALE_EPISODES, for_ever=True)  # as the gain is
        if gain is None or scale is None:
            return {"share": None}
        entries.append({"share": gain / scale.value, "gain": gain, "player": player.name, "scale": scale.name})
    return max(entries, key=lambda entry: entry["share"])


def trial(plan: Plan, seed: int, budget: int) -> Outcome:
    started = working_clock()
    profile, spent = _trained(plan, seed, budget)
    seconds = working_clock() - started
    return _score(plan.economy, profile) | {"spent": spent, "method_seconds": seconds, "steps": sum(spent.values())}
