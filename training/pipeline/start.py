"""Has a plan begin from earlier policies: `--start`, and `sweep --continue`.

- IMARL's trainer gets a policy for each role, as `task.start`. In PSRO each policy, or each member of a mixture, opens
  the game in place of random play.
- A player that was held begins from the policy that it kept to. One that is held now takes no start.
- An agent takes its role's policy. A role whose agents had one each takes an equal mixture of those. A new role begins
  from nothing, with a warning.
- Every method of a ranking, and every point of a sweep, takes the start.
- Modules that the start names need `--allow-imports`, but for an economy that the new scenario names too.
- `--resume` takes the same start or none, and refuses another.
"""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from policies.mixture import Independent
from policies.policy import Policy
from policies.profiles import Player, players
from training.pipeline.plan import Plan, opening_sizes
from training.scenarios.policy_specs import build_for
from training.scenarios.schema import Scenario, StartTable
from training.storage.inputs import with_copies
from training.storage.results import COMMANDS, TRAINED, MethodName, StartEntry
from training.storage.saved_run import SavedRun
from training.storage.starts import Wanted, method_for, narrowed, read_start, resumed_start
from training.trainers.catalog import TRAINERS


def check_trains(command: str, option: str) -> None:
    if command in COMMANDS and not set(COMMANDS[command]) & set(TRAINED):
        raise InputError(
            f"{option} is for solve, train, psro and compare. {command} trains nothing, so it has no start."
        )


def start_overrides(start: str | os.PathLike[str] | SavedRun | None, command: str) -> dict[str, Any]:
    """The change to a scenario that `--start` stands for."""
    if start is None:
        return {}
    check_trains(command, "--start")
    folder = getattr(start, "folder", start)
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"start must be a finished run or its folder, not {start!r:.80}.")
    return {"start": {"run": os.fspath(folder)}}


def learners(plan: Plan) -> list[Player]:
    return [player for player in players(plan.economy, plan.scenario.players) if player.name not in plan.held]


def learning_roles(plan: Plan) -> list[str]:
    return list(dict.fromkeys(player.role for player in learners(plan)))


def _policy_for(plan: Plan, player: Player, specs: Mapping[str, Any]) -> Policy | None:
    """The player's own policy or its role's. Where each agent had its own, each now draws one of those."""
    agents = [name for name in plan.economy.roles[player.role].agents if name in specs and name not in plan.held]
    names = [name for name in (player.name, player.role) if name in specs][:1] or agents
    members = tuple(build_for(plan.economy, player.role, specs[name], plan.allow_imports) for name in names)
    if len(members) > 1:
        return Independent(members=members, weights=(1 / len(members),) * len(members))
    return members[0] if members else None


def _profile_for(plan: Plan, method: MethodName, specs: Mapping[str, Any]) -> dict[str, Policy]:
    """By role for IMARL and the solver, whose learners train one policy for each, and by player for PSRO."""
    roles = [player for player in players(plan.economy) if player.role in learning_roles(plan)]
    found = {
        player.name: _policy_for(plan, player, specs) for player in (roles if method != "psro" else learners(plan))
    }
    profile = {name: policy for name, policy in found.items() if policy is not None}
    if not profile:
        raise InputError(f"it has no policy for {', '.join(found):.200}.")
    if missing := [name for name in found if name not in profile]:
        warnings.warn(f"The start has no policy for {', '.join(missing):.200}, who begin from nothing.", stacklevel=2)
    return profile


def _profiles_for(plan: Plan, table: StartTable, seed: int) -> dict[MethodName, dict[str, Policy]]:
    specs = {profile.method: profile.policies for profile in table.profiles if profile.seed in (None, seed)}
    try:
        return {
            method: _profile_for(plan, method, specs[method_for(method, list(specs))])
            for method in plan.trained_methods
        }
    except InputError as error:
        raise InputError(f"Cannot begin from {table.label}: {error}") from None


def started(plan: Plan, given: StartTable | None, seeds: int, resumed: Path | None = None) -> Plan:
    """`plan`, beginning from `given` in each of so many `seeds`; or from what the run in `resumed` began from."""
    if not plan.trained_methods:
        return plan
    numbers = range(plan.scenario.seed, plan.scenario.seed + seeds)
    wanted = Wanted(
        plan.scenario.env, plan.economy, learning_roles(plan), plan.trained_methods, numbers, plan.allow_imports
    )
    if resumed and (resumed / "scenario.toml").is_file():
        table = resumed_start(given, wanted, resumed)
        table = table and read_start(table, wanted)
    else:
        table = given and read_start(given, wanted)
    if table is None:
        return plan
    starts = {seed: _profiles_for(plan, table, seed) for seed in numbers}
    sizes = plan.opening_sizes
    if "psro" in plan.methods:
        openings = [
            opening_sizes(plan.game, plan.economy, plan.scenario, plan.initial, own["psro"]) for own in starts.values()
        ]
        sizes = max(openings, key=sum)
    inputs = dict(plan.inputs)
    scenario = Scenario.parse(with_copies(plan.scenario.model_copy(update={"start": table}).table(), inputs))
    plan = replace(plan, scenario=scenario, inputs=inputs, starts=starts, opening_sizes=sizes)
    plan.check_memory()
    return plan


def started_like(plan: Plan, other: Plan) -> Plan:
    """`plan`, beginning from what `other` begins from."""
    scenario = plan.scenario.model_copy(update={"start": other.scenario.start})
    return replace(plan, scenario=scenario, inputs=other.inputs | plan.inputs, starts=other.starts)


def start_entry(plan: Plan, table: StartTable) -> StartEntry:
    """What results.json says of the start of one seed."""
    available = [profile.method for profile in table.profiles]
    entry: StartEntry = {
        "source": table.label,
        "methods": {method: method_for(method, available) for method in plan.trained_methods},
        "by_seed": table.profiles[0].seed is not None,
    }
    if plan.scenario.trainer not in TRAINERS.built_in:
        entry["own_trainer"] = plan.scenario.trainer
    return entry


def for_seed(plan: Plan, seed: int) -> Plan:
    """The plan of one of its seeds, whose folder gets no other seed's start."""
    scenario = plan.scenario.model_copy(update={"seed": seed})
    if scenario.start is None:
        return replace(plan, scenario=scenario)
    scenario = scenario.model_copy(update={"start": narrowed(scenario.start, plan.trained_methods, [seed])})
    named = scenario.to_toml()
    return replace(plan, scenario=scenario, inputs={path: own for path, own in plan.inputs.items() if path in named})
