"""Trainers as a scenario names them."""

from training.scenarios.schema import RLlibTable, Scenario
from training.trainers.catalog import TRAINERS
from training.trainers.ppo.settings import PPOSettings
from training.trainers.protocol import Trainer


def make_trainer(scenario: Scenario, name: str) -> Trainer:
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


def describe_trainer(scenario: Scenario, trainer: Trainer) -> Scenario:
    """`scenario`, changed to name a trainer that was given as an object."""
    source = trainer if hasattr(trainer, "__qualname__") else type(trainer)
    update: dict[str, object] = {"trainer": TRAINERS.name_of(source)}
    if isinstance(trainer, PPOSettings):
        update["ppo"] = PPOSettings.parse({name: getattr(trainer, name) for name in PPOSettings.model_fields})
    if update["trainer"] == "rllib":
        update["rllib"] = RLlibTable(config=getattr(trainer, "reference", None))
    return scenario.model_copy(update=update)
