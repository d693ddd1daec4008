"""Trainers as a scenario names them."""

import inspect
from typing import Any

from econ_env.errors import InputError
from psro.settings import solvers_of
from training.scenarios.schema import RLlibTable, Scenario
from training.trainers.catalog import TRAINERS
from training.trainers.naming import is_unnamed, name_for
from training.trainers.ppo.settings import PPOSettings
from training.trainers.protocol import Trainer


def make_trainer(scenario: Scenario, name: str) -> Trainer:
    for own in (name, scenario.rllib.config if name == "rllib" else None):
        if is_unnamed(own):
            raise InputError(
                f"This run's trainer was a Python object, {own}, which a scenario cannot build again. "
                "Pass it as `trainer=` once more, or name another."
            )
    found = TRAINERS.load(name)
    if name == "ppo":
        return found.parse(dict(scenario.ppo), prefix="ppo")
    if name == "rllib":
        return found(scenario.rllib.config)
    return found() if isinstance(found, type) else found


def make_auditor(scenario: Scenario) -> Trainer:
    if scenario.audit.trainer == "ppo":
        return TRAINERS.load("ppo").parse(dict(scenario.audit.ppo), prefix="audit.ppo")
    return make_trainer(scenario, scenario.audit.trainer)


def _keys_of(trainer: Any) -> dict[str, Any]:
    """The scenario's `trainer`, and its `ppo` or `rllib` table, for a trainer that was given as an object."""
    if inspect.ismethod(trainer) and trainer.__name__ == "best_response":
        trainer = trainer.__self__
    kind = TRAINERS.name_of(type(trainer))
    if kind == "ppo":
        return {"trainer": kind, "ppo": PPOSettings.parse(dict(trainer))}
    if kind == "rllib":
        config = (
            trainer.config if trainer.config is None or isinstance(trainer.config, str) else name_for(trainer.config)
        )
        return {"trainer": kind, "rllib": RLlibTable(config=config)}
    return {"trainer": name_for(trainer)}


def describe_trainer(scenario: Scenario, trainer: Trainer) -> Scenario:
    """`scenario`, changed to name a trainer that was given as an object."""
    return scenario.model_copy(update=_keys_of(trainer))


def describe_auditor(scenario: Scenario, trainer: Trainer) -> Scenario:
    """The same for the audit's trainer."""
    keys = _keys_of(trainer)
    rllib = keys.pop("rllib", scenario.rllib)
    return scenario.model_copy(update={"audit": scenario.audit.model_copy(update=keys), "rllib": rllib})


def is_repeatable(scenario: Scenario) -> bool:
    """Whether the scenario's file alone can repeat its run."""
    return not any(
        is_unnamed(str(own))
        for own in (scenario.trainer, scenario.rllib.config, *solvers_of(scenario.psro), scenario.egta.solver)
    )
