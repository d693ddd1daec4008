"""The methods that `compare` ranks, as a scenario's `[methods]` or a Python program names them.

A plain function may be a trainer or a solver. An argument called `task` makes it a trainer, and one called `payoffs` or
`table` a solver. Otherwise it is tried on a tiny game, and is a solver if it answers as one. `{ solver = ... }` and `{
trainer = ... }` leave no doubt.
"""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from policies.catalog import POLICIES
from policies.policy import Policy
from psro.solvers.meta_solvers import SOLVERS, solve
from training.scenarios.loading import leaves
from training.scenarios.policy_specs import is_file, is_model
from training.trainers.catalog import TRAINERS
from training.trainers.protocol import JointTrainer, Trainer

COMMANDS = {"psro": "psro", "imarl": "train", "train": "train", "egta": "egta", "rules": "simulate", "solve": "solve"}
TABLES = ("psro", "imarl", "egta", "solve", "ppo", "rllib")  # the economy, players and audit are the same for all
KEYS = ("command", "trainer", "solver", "policies", *TABLES)


class MethodSpec(NamedTuple):
    command: str
    overrides: dict[str, Any]
    trainer: Trainer | None  # if it is given as an object


def _is_solver(thing: Any, economy: Economy) -> bool:
    """A solver and a trainer may both be plain functions. The name of the argument tells, or else a trial does."""
    if not callable(thing) or hasattr(thing, "best_response") or hasattr(thing, "train_all"):
        return False
    try:
        argument = str(next(iter(inspect.signature(thing).parameters.values()), "")).lower()
    except (TypeError, ValueError):
        argument = ""
    if "task" in argument:
        return False
    if any(word in argument for word in ("payoff", "table")):
        return True
    for players in dict.fromkeys([2, len(economy.roles)]):
        try:
            solve(np.random.default_rng(0).random((players, *[2] * players)), thing)
        except Exception:  # a trainer may raise anything when it is handed payoffs
            continue
        return True
    return False


def _as_table(spec: Any, economy: Economy) -> Mapping[str, Any]:
    if isinstance(spec, Mapping):
        is_profile = spec and spec.keys() <= {*economy.roles, *economy.agents} - set(KEYS)
        return {"policies": spec} if is_profile else spec
    if isinstance(spec, str):
        if spec in COMMANDS:
            return {"command": spec}
        if spec in SOLVERS.names():
            return {"solver": spec}
        if not (spec in POLICIES.names() or is_file(spec) or is_model(spec)):
            if ":" not in spec and spec not in TRAINERS.names():
                raise unknown("method", spec, [*COMMANDS, *TRAINERS.names(), *SOLVERS.names(), "random"])
            return {"solver" if _is_solver(TRAINERS.load(spec), economy) else "trainer": spec}
    if isinstance(spec, str | Policy):
        return {"policies": dict.fromkeys(economy.roles, spec)}
    return {"solver" if _is_solver(spec, economy) else "trainer": spec}


def read_method(spec: Any, economy: Economy) -> MethodSpec:
    table = _as_table(spec, economy)
    for key in table.keys() - set(KEYS):
        raise unknown("key or player of a method", key, [*KEYS, *economy.roles])
    trainer = table.get("trainer")
    found = TRAINERS.load(trainer) if isinstance(trainer, str) else trainer
    if "policies" in table:
        usual = "rules"
    else:
        usual = "train" if isinstance(found, JointTrainer) and not hasattr(found, "best_response") else "psro"
    if (name := table.get("command", usual)) not in list(COMMANDS):
        raise unknown("command of a method", name, COMMANDS)
    if not isinstance(table.get("policies", {}), Mapping):
        raise InputError("`policies` must be a table with a policy for each player that it names.")

    overrides = leaves({key: table[key] for key in TABLES if key in table})
    overrides |= {f"policies.{player}": own for player, own in table.get("policies", {}).items()}
    if "solver" in table:
        overrides["egta.solver" if name == "egta" else "psro.solver"] = table["solver"]
    if isinstance(trainer, str):
        overrides["trainer"], trainer = trainer, None
    return MethodSpec(COMMANDS[name], overrides, trainer)
