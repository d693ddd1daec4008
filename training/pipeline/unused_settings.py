"""Tells the user of settings that they gave and that the command will not read."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from training.pipeline.plan import Plan
from training.scenarios.loading import leaves
from training.scenarios.schema import Scenario


def _idle_searching(table: str, searches: tuple[str, ...]) -> dict[str, str]:
    return {} if searches else {f"{table}.search_episodes": f"{table}.searches is empty"}


def _idle_audit_keys(scenario: Scenario) -> dict[str, str]:
    idle = _idle_searching("audit", scenario.audit.searches)
    if scenario.audit.trainer != "ppo":
        idle["audit.ppo"] = "the audit's trainer is another"
    return idle


def idle_keys(plan: Plan) -> dict[str, str]:
    """The tables and keys that the plan does not read, each with the reason."""
    scenario, idle = plan.scenario, {}
    readers = {"psro": "psro", "imarl": "imarl", "egta": "egta", "policies": "simulate"}
    for table, method in readers.items():
        if method not in plan.methods and not (plan.command == "solve" and table in ("psro", "imarl")):
            idle[table] = "only simulate plays it" if table == "policies" else f"there is no {method.upper()}"
    idle["estimate"], idle["methods"] = "only estimate reads it", "only compare ranks them"
    idle["optimize"] = "only optimize reads it"
    if plan.command != "compare":
        idle["compare"] = "only compare reads it"
    if plan.command == "solve":
        keys: tuple[str, ...] = (
            "epochs",
            "constants",
            "warm_start",
            "tolerance",
            "tolerance_of",
            "searches",
            "search_episodes",
        )
        keys += ("target_solver", "max_steps")
        idle |= {f"psro.{key}": "solve decides that itself, to solve.tolerance" for key in keys}
    else:
        idle["solve"] = "only solve reads it"
    if plan.trainer is None or plan.trainer_given:
        reason = "the trainer was given as an object" if plan.trainer else "nothing is trained"
        idle |= dict.fromkeys(("trainer", "ppo", "rllib"), reason)
    else:
        idle |= {table: f"the trainer is {scenario.trainer}" for table in ("ppo", "rllib") if table != scenario.trainer}
    if plan.trainer is None:
        idle["start"] = "nothing is trained"
    if plan.auditor is None:
        idle["audit"] = "there is no audit"
    else:
        idle |= _idle_audit_keys(scenario)
        if scenario.audit.trainer == "rllib":
            idle.pop("rllib", None)
    if plan.command == "simulate":
        idle |= {f"evaluation.{key}": "no regret is measured" for key in ("episodes", "width", "max_episodes")}
    elif scenario.evaluation.width is None:
        idle["evaluation.max_episodes"] = "evaluation.width is not set"
    if scenario.psro.tolerance is None:
        idle |= _idle_searching("psro", scenario.psro.searches)
    return idle


def _among(given: Iterable[str], idle: Mapping[str, str]) -> dict[str, str]:
    keys = [key for key in given if key != "audit.enabled"]
    return {table: why for table, why in idle.items() if any(f"{key}.".startswith(f"{table}.") for key in keys)}


def unused_by_run(
    plan: Plan, written: Mapping[str, Any], overrides: Mapping[str, Any], preset: Mapping[str, Any]
) -> dict[str, str]:
    """Of the user's own file, only values other than the defaults count, since a saved scenario spells out all."""
    defaults, idle = leaves(Scenario().table()), idle_keys(plan)
    changed = [
        key for key, value in leaves(written).items() if not key.startswith("economy") and value != defaults.get(key)
    ]
    unused = _among([*changed, *leaves(overrides)], idle)
    if preset and all(_among([key], idle) for key in preset):
        unused["--preset"] = "it sets budgets for training"
    return unused


def unused_by_audit(scenario: Scenario, overrides: Mapping[str, Any], trainer_given: bool) -> dict[str, str]:
    idle = _idle_audit_keys(scenario)
    if trainer_given:
        idle |= dict.fromkeys(("audit.trainer", "audit.ppo", "rllib"), "the trainer was given as an object")
    elif scenario.audit.trainer != "rllib":
        idle["rllib"] = "the audit's trainer is another"
    return _among(leaves(overrides), idle)


TRAINING_KEYS = ("trainer", "imarl", "ppo", "rllib")


def _unread(read: Iterable[str], overrides: Mapping[str, Any], why: str) -> dict[str, str]:
    always = ("env", "seed", "economy", "held")
    return _among(leaves(overrides), {key: why for key in Scenario.model_fields if key not in (*always, *read)})


def unused_by_estimate(scenario: Scenario, overrides: Mapping[str, Any]) -> dict[str, str]:
    if scenario.estimate and scenario.estimate.learn:
        return _unread(("estimate", *TRAINING_KEYS), overrides, "all who are not held learn at once")
    return _unread(("estimate", "policies"), overrides, "it only simulates")


def unused_by_optimize(scenario: Scenario, overrides: Mapping[str, Any]) -> dict[str, str]:
    read = ("optimize", "players", "evaluation", "audit")
    if scenario.optimize and scenario.optimize.learn:
        return _unread((*read, "start", *TRAINING_KEYS), overrides, "all who are not held learn at once")
    return _unread((*read, "policies"), overrides, "the others follow rules")


def warn_of_unused(unused: Mapping[str, str], command: str) -> None:
    if unused:
        listed = "; ".join(f"{key} ({why})" for key, why in unused.items())
        warnings.warn(f"These settings have no effect on this {command}: {listed}.", stacklevel=3)
