"""Turns a scenario into everything that a command needs, so that every mistake shows before any work."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from policies.catalog import default_profile, fixed_rules
from policies.policy import Policy
from policies.profiles import players
from policies.trajectories import check_recording
from psro.loop import Settings, opening_strategies
from training.policy_specs import build_for, build_strategies, is_file
from training.ppo.settings import PPOSettings
from training.scenario import RLlibTable, Scenario, completed, leaves
from training.trainer import TRAINERS, best_response_of, train_all_of

COMMANDS = {
    "compare": ("imarl", "psro"),
    "psro": ("psro",),
    "train": ("imarl",),
    "egta": ("egta",),
    "simulate": ("simulate",),
}
MAX_SCORED_PLAYERS = 200


@dataclass(frozen=True)
class Plan:
    command: str
    scenario: Scenario
    economy: Economy
    trainer: Any
    audited: bool  # whether the results get an audit
    auditor: Any  # the audit's trainer, or None if neither they nor PSRO need one
    offered: dict[str, dict[str, Policy]]  # the user's strategies for the audit
    given: dict[str, Policy]  # the profile that `simulate` plays
    game: Settings  # of PSRO, or of EGTA, which is PSRO with no epochs
    initial: dict[str, dict[str, Policy]]  # that game's opening strategies
    inputs: dict[str, bytes] = field(default_factory=dict)  # saved policies that the scenario names, by new path

    def names_imports(self) -> bool:
        """Whether the user has named code of their own, whose policies checkpoints may then import."""
        return ":" in self.scenario.trainer + self.scenario.audit.trainer + (self.scenario.rllib.config or "")

    @property
    def methods(self) -> tuple[str, ...]:
        return COMMANDS[self.command]


def make_trainer(scenario: Scenario, name: str) -> Any:
    found = TRAINERS.load(name)
    if name == "ppo":
        return found.parse(dict(scenario.ppo), prefix="ppo")
    if name == "rllib":
        return found(scenario.rllib.config)
    return found() if isinstance(found, type) else found


def make_auditor(scenario: Scenario) -> Any:
    if scenario.audit.trainer == "ppo":
        return TRAINERS.load("ppo").parse(dict(scenario.audit.ppo), prefix="audit.ppo")
    return make_trainer(scenario, scenario.audit.trainer)


def describe_trainer(scenario: Scenario, trainer: Any) -> Scenario:
    """`scenario`, changed to name a trainer that was given as an object."""
    source = trainer if hasattr(trainer, "__qualname__") else type(trainer)
    update: dict[str, Any] = {"trainer": TRAINERS.name_of(source)}
    if isinstance(trainer, PPOSettings):
        update["ppo"] = PPOSettings.parse({name: getattr(trainer, name) for name in PPOSettings.model_fields})
    if update["trainer"] == "rllib":
        update["rllib"] = RLlibTable(config=trainer.reference)
    return scenario.model_copy(update=update)


def check_player_count(economy: Economy, kind: str) -> None:
    if (count := len(players(economy, kind))) > MAX_SCORED_PLAYERS:
        raise InputError(
            f'Regret is measured for at most {MAX_SCORED_PLAYERS} players, not {count:,}. Use players = "roles".'
        )


def make_plan(command: str, scenario: Scenario, trainer: Any = None) -> Plan:
    if command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    methods, economy = COMMANDS[command], scenario.make_economy()
    scenario = completed(scenario, economy)
    psro_audits = "psro" in methods and scenario.psro.tolerance is not None
    audited = (command == "compare" or psro_audits) if scenario.audit.enabled is None else scenario.audit.enabled

    given = default_profile(economy) | {n: build_for(economy, n, s) for n, s in scenario.policies.items()}
    initial = build_strategies(economy, scenario.psro.initial)
    strategies = build_strategies(economy, scenario.egta.strategies)
    game: Settings = scenario.psro
    if command == "egta":
        initial = {name: fixed_rules(economy, role) for name, role in economy.roles.items()} | strategies
        game = Settings(epochs=0, **{key: value for key, value in scenario.egta if key != "strategies"})
    if {"psro", "egta"} & set(methods):
        initial = opening_strategies(economy, scenario.players, initial)
        game.check([len(own) + game.epochs for own in initial.values()])
    if command != "simulate":
        check_player_count(economy, scenario.players)
    if audited:
        check_player_count(economy, scenario.audited_players)
    if isinstance(scenario.evaluation.width, Mapping):
        names = [player.name for player in players(economy, scenario.players)]
        for name in scenario.evaluation.width.keys() - set(names):
            raise unknown("player in evaluation.width", name, names)
    check_recording(economy, scenario.evaluation.recorded_episodes if command == "simulate" else 1)

    if trainer is not None:
        scenario = describe_trainer(scenario, trainer)
    elif {"psro", "imarl"} & set(methods):
        trainer = make_trainer(scenario, scenario.trainer)
    auditor = best_response_of(make_auditor(scenario)) if audited or psro_audits else None
    offered = build_strategies(economy, scenario.audit.strategies)
    if "psro" in methods:
        best_response_of(trainer)
    if "imarl" in methods:
        train_all_of(trainer)

    if isinstance(trainer, PPOSettings):
        budgets = {"psro": game.episodes, "imarl": scenario.imarl.episodes}
        trainer.check_batch(economy, max(budgets.get(method, 1) for method in methods))
    if auditor and scenario.audit.trainer == "ppo":
        scenario.audit.ppo.check_batch(economy, scenario.audit.episodes)

    inputs: dict[str, bytes] = {}
    portable = Scenario.parse(_with_copies(scenario.table(), inputs))
    portable.to_toml()
    return Plan(command, portable, economy, trainer, audited, auditor, offered, given, game, initial, inputs)


def _with_copies(value: Any, inputs: dict[str, bytes]) -> Any:
    """`value`, with each saved policy renamed to a copy inside the run folder, which `inputs` gains."""
    if isinstance(value, dict):
        return {key: _with_copies(entry, inputs) for key, entry in value.items()}
    if isinstance(value, list):
        return [_with_copies(entry, inputs) for entry in value]
    if isinstance(value, str) and is_file(value) and Path(value).is_file():
        content = Path(value).read_bytes()
        value = f"policies/inputs/{hashlib.sha256(content).hexdigest()[:16]}.safetensors"
        inputs[value] = content
    return value


def check_resumable(saved: Scenario, scenario: Scenario) -> None:
    """Refuse to continue the run of `saved` with another scenario, but for more epochs."""
    before, now = leaves(_with_copies(saved.table(), {})), leaves(scenario.table())
    for key in before | now:
        more_epochs = key == "psro.epochs" and now[key] > before[key]
        if before.get(key) != now.get(key) and not more_epochs:
            raise InputError(
                f"Cannot resume with a changed scenario: {key} was {before.get(key)!r:.80}, and is now "
                f"{now.get(key)!r:.80}. Only psro.epochs may grow. Use another --out, or --force to start again."
            )
