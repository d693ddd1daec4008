"""One trial of the benchmark: a method meets a task on a budget of steps, and is scored by its exact gain."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import psro
from econ_env.economy import Economy
from econ_env.keyed import derive_seed
from econ_env.registry import import_object
from policies.catalog import default_profile
from policies.mixture import support
from policies.profiles import Profile, players
from policies.solutions import built_in_solution
from policies.stationary import exact_gain
from psro import budgets
from psro.games.payoffs import Trial
from psro.games.scales import declared_scale
from psro.jobs import Ledger, Outcome, in_process
from psro.responses.oracle import best_response_of
from psro.self_play.solver import Solver
from training.pipeline import snapshots
from training.pipeline.plan import Plan, make_plan
from training.pipeline.snapshots import Snapshot
from training.pipeline.solve_stage import problem_of
from training.runners.compiling import working_clock
from training.scenarios.loading import STEPS, load_scenario
from training.scenarios.method_specs import read_method
from training.trainers.protocol import JointTask, train_all_of, train_jointly

CURVE_POINTS = 6

Yardstick = Callable[[Any, Profile], Mapping[str, float]]
"""From an economy and a profile to what one agent of each role gains by its true best response."""


class NoScoreError(Exception):
    """A yardstick cannot judge a profile. The message says why."""


class Task(NamedTuple):
    env: str
    steps: int
    economy: dict[str, Any]
    yardstick: str | None = None  # `module:object`. By default it is the economy's own exact gain.
    version: int = 1


def plan_for(task: Task, method: Any, allow_imports: bool) -> Plan:
    """A method may share out its steps otherwise, through its own `psro` or `imarl` settings."""
    table = {"env": task.env, "economy": task.economy, "players": "symmetric"}
    economy = load_scenario(table).make_economy()
    spec = read_method(method, economy)
    settings = {STEPS: task.steps, "audit.enabled": spec.command == "solve"} | spec.overrides
    if task.version == 1 and spec.command != "solve":
        settings = {"psro.epochs": budgets.BENCHMARK_EPOCHS, "psro.searches": []} | settings
        settings = budgets.within_steps(task.steps, economy, load_scenario(table, settings).psro.epochs) | settings
    return make_plan(spec.command, load_scenario(table, settings), spec.trainer, allow_imports, is_compared=True)


def _by_solve(plan: Plan, seed: int) -> tuple[list[Snapshot], dict[str, int]]:
    ledger, by_steps = Ledger(in_process), dict[int, Profile]()
    solver = Solver(
        problem_of(plan), seed, ledger, on_best=lambda best, _: by_steps.update({ledger.steps.total(): best})
    )
    solver.search(budgets.TOLERANCE)
    return [Snapshot(*own) for own in by_steps.items()], dict(ledger.steps)


def _trained(plan: Plan, seed: int) -> tuple[list[Snapshot], dict[str, int]]:
    """The profiles on the method's way, and the steps that the last one took, by their kind."""
    if plan.command == "simulate":
        return [Snapshot(0, plan.given)], {}
    if plan.command == "solve":
        return _by_solve(plan, seed)
    if plan.command == "train":
        task = JointTask(plan.economy, plan.scenario.imarl.episodes, derive_seed(seed, "imarl") % 2**31)
        outcome = train_jointly(train_all_of(plan.trainer), task, keep_earlier=True)
        return snapshots.of_training(outcome, {}), {"training": outcome["steps"]}
    trainer = best_response_of(plan.trainer) if plan.game.epochs else None
    result = psro.run(
        plan.economy, trainer, plan.game, players="symmetric", initial=plan.initial, auditor=plan.auditor, seed=seed
    )
    return snapshots.of_psro(result), result.steps[-1]


def _exact_gains(economy: Economy, profile: Profile) -> dict[str, float]:
    gains = {player.name: exact_gain(economy, profile, player) for player in players(economy, "symmetric")}
    if not all(member.stationary for policy in profile.values() for member, _ in support(policy)):
        raise NoScoreError("a policy has memory or reads the calendar, and the best response is known only without")
    if None in gains.values():
        raise NoScoreError(f"{economy.name} knows no best response to such a profile; its page says to which it does")
    return {name: gain or 0.0 for name, gain in gains.items()}


def _score(task: Task, economy: Economy, profile: Profile) -> dict[str, Any]:
    """The player that gains most on its scale. That is taken under the fixed rules, so all methods share it."""
    yardstick: Yardstick = import_object(task.yardstick) if task.yardstick else _exact_gains
    try:
        gains = yardstick(economy, profile)
    except NoScoreError as error:
        return {"share": None, "reason": str(error)}
    rules = Trial(economy, default_profile(economy, {}), 0, in_process)
    entries: list[dict[str, Any]] = []
    for player in players(economy, "symmetric"):
        scale = declared_scale(rules, player, budgets.BENCHMARK_SCALE_EPISODES, for_ever=True)  # as the gain is
        assert scale is not None, "every task declares one"
        gain = max(gains[player.name], 0.0)
        entries.append({"share": gain / scale.value, "gain": gain, "player": player.name, "scale": scale.name})
    return max(entries, key=lambda entry: entry["share"])


def trial(task: Task, plan: Plan, seed: int) -> Outcome:
    """From version 2 on, it has the final `profile`, and a `curve` of steps and shares."""
    started = working_clock()
    (*earlier, last), spent = _trained(plan, seed)
    outcome: Outcome = {"spent": spent, "method_seconds": working_clock() - started, "steps": sum(spent.values())}
    outcome |= _score(task, plan.economy, last.profile)
    outcome["built_in_solution"] = built_in_solution(plan.economy, last.profile)
    if task.version > 1:
        on_the_way = snapshots.thinned([*earlier, last], CURVE_POINTS)[:-1]
        curve = [(own.steps, _score(task, plan.economy, own.profile)["share"]) for own in on_the_way]
        outcome |= {"profile": dict(last.profile), "curve": [*curve, (last.steps, outcome["share"])]}
    return outcome
