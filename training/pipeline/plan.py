"""Turns a scenario into everything that a command needs, so that every mistake shows before any work."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from econ_env.catalog import ECONOMIES, entry_for
from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from econ_env.outside.economy import Outside
from econ_env.utils.notes import noting_warnings
from policies.basic import Default
from policies.catalog import DEFAULT_RULES, default_profile, fixed_rules
from policies.extrapolation import warn_of_extrapolation
from policies.policy import Policy
from policies.profiles import Profile, check_symmetric, held_players, players
from policies.theory import ANSWERS, Theory, offers, theory_of
from policies.trajectories import check_recording
from policies.views.held_players import without_held
from psro.games.empirical_game import check_players
from psro.loop import opening_strategies
from psro.responses.crowds import PEERS_IN_PSRO
from psro.responses.oracle import BestResponse, best_response_of
from psro.settings import Settings, solvers_of
from psro.solvers.meta_solvers import find_solver
from training.pipeline import training_plans
from training.report.economy_report import find_report, report_name
from training.scenarios.policy_specs import build_for, build_strategies, with_models_loaded
from training.scenarios.schema import Scenario, completed, for_solving, on_one_budget
from training.scenarios.trainer_specs import describe_trainer, make_auditor, make_trainer
from training.storage.inputs import with_copies
from training.storage.results import COMMANDS, TRAINED, MethodName
from training.trainers.plan import TrainingPlan, plan_joint
from training.trainers.ppo.settings import PPOSettings
from training.trainers.protocol import JointTrainer, Trainer, train_all_of

MAX_SCORED_PLAYERS = 200
SMALL_WORK = 500_000  # agent-steps of training: a few seconds


Populations = dict[str, dict[str, Policy]]  # labelled policies, by player


@dataclass(frozen=True, kw_only=True)
class Plan:
    command: str
    scenario: Scenario
    economy: Economy
    theory: Theory  # which has the exact answers that apply
    trainer: Trainer | None  # None if nothing is trained
    audited: bool  # whether the results get an audit
    auditor: BestResponse | None  # the audit's trainer, or None if neither they nor PSRO need one
    offered: Populations  # the user's strategies for the audit
    given: dict[str, Policy]  # the profile that `simulate` plays
    game: Settings  # of PSRO, or of EGTA, which is PSRO with no epochs
    initial: Populations  # the strategies that are given for that game, by role or player
    opening_sizes: list[int]  # how many each player opens it with
    inputs: dict[str, bytes]  # saved policies that the scenario names, by new path
    trainer_given: bool  # as a Python object
    held: dict[str, Policy]  # by player
    allow_imports: bool
    is_compared: bool = False
    warnings: tuple[str, ...] = ()  # that planning gave, for the report
    tensorboard: bool = False
    starts: dict[int, dict[MethodName, dict[str, Policy]]] = field(default_factory=dict)  # by seed; see start.py

    def names_imports(self) -> bool:
        """Whether the user has named code of their own, whose policies checkpoints may then import."""
        names = self.scenario.trainer + self.scenario.audit.trainer + (self.scenario.rllib.config or "")
        return self.allow_imports or ":" in names

    @property
    def methods(self) -> tuple[MethodName, ...]:
        return COMMANDS[self.command]

    @property
    def trained_methods(self) -> list[MethodName]:
        return [method for method in self.methods if method in TRAINED]

    @property
    def has_curves(self) -> bool:
        return self.is_compared and self.scenario.evaluation.curve_points > 0

    def start_of(self, method: MethodName) -> dict[str, Policy] | None:
        return self.starts.get(self.scenario.seed, {}).get(method)

    def joint_economy(self) -> Economy:
        """The economy that IMARL's trainer is handed."""
        return without_held(self.economy, self.held)

    def joint_plan(self) -> TrainingPlan | None:
        """What the built-in trainer will do for IMARL, or first for the solver. None if it has no part in those."""
        if not {"imarl", "solve"} & set(self.methods) or not isinstance(self.trainer, PPOSettings):
            return None
        started = list(self.start_of("imarl") or self.start_of("solve") or {})
        return plan_joint(self.trainer, self.joint_economy(), self.scenario.imarl.episodes, started)

    def response_plans(self) -> training_plans.ResponsePlans:
        """The same for PSRO's responses."""
        if "psro" not in self.methods or not self.game.epochs or not isinstance(self.trainer, PPOSettings):
            return {}
        free = [player for player in players(self.economy, self.scenario.players) if player.name not in self.held]
        return training_plans.response_plans(self.trainer, self.economy, free, self.game.episodes, PEERS_IN_PSRO)

    def check_memory(self) -> None:
        """Refuse now what the built-in trainer would refuse later."""
        if joint := self.joint_plan():
            joint.check_memory()
        training_plans.check_memory(self.response_plans())
        if self.auditor:
            training_plans.check_memory(training_plans.audit_plans(self.economy, self.scenario))

    @property
    def involved(self) -> object:
        """All the code and data that the run will use."""
        return self, [find_solver(own) for own in solvers_of(self.game)], find_report(report_name(self.economy))

    @property
    def work(self) -> int:
        """Roughly, the agent-steps of training that the plan's time amounts to."""
        episodes = self.scenario.imarl.episodes if {"imarl", "solve"} & set(self.methods) else 0
        if "psro" in self.methods:
            episodes += self.game.epochs * self.game.episodes * len(self.opening_sizes)
        if {"psro", "egta"} & set(self.methods):
            profiles = math.prod(size + self.game.epochs for size in self.opening_sizes)
            episodes += profiles * self.game.payoff_episodes // 10
        audits = self.audited * len(self.methods) * audit_work(self.economy, self.scenario)
        return episodes * self.economy.horizon * len(self.economy.agents) + audits


def audit_work(economy: Economy, scenario: Scenario) -> int:
    searches = len(players(economy, scenario.audited_players)) * (scenario.audit.cold_starts + 2)
    return searches * scenario.audit.episodes * economy.horizon * len(economy.agents)


def check_player_count(economy: Economy, kind: str) -> None:
    if (count := len(players(economy, kind))) > MAX_SCORED_PLAYERS:
        raise InputError(
            f'Regret is measured for at most {MAX_SCORED_PLAYERS} players, not {count:,}. Use players = "symmetric".'
        )


def _warn_of_missing_rules(economy: Economy, scenario: Scenario) -> None:
    if idle := roles_without_rules(economy, scenario):
        what = "An outside environment" if isinstance(economy, Outside) else economy.name
        warnings.warn(
            f"{what} has no fixed rules, so {', '.join(idle):.200} will repeat one default action. Nobody optimises "
            "for them. Name their policies with --policy.",
            stacklevel=4,
        )


def roles_without_rules(economy: Economy, scenario: Scenario) -> list[str]:
    """Those for which neither the economy nor the scenario names a policy."""
    named = {*scenario.policies, *scenario.held, *entry_for(economy, DEFAULT_RULES)}
    return [name for name, role in economy.roles.items() if name not in named and not set(role.agents) <= named]


def _warn_of_other_game(economy: Economy, theory: Theory) -> None:
    inherited = (economy._why_no_answer(name) for name in (*ANSWERS, "exact_gain") if offers(economy, name))
    if obstacle := next(filter(None, inherited), None):
        warnings.warn(
            f"{obstacle}, and inherits its exact answers. They are left out, as they may not hold.", stacklevel=4
        )
    elif theory.obstacle:
        warnings.warn(
            f"The exact equilibrium is left out, and the fixed rules need not be one: {theory.obstacle}.", stacklevel=4
        )


def _warn_of_cartels(economy: Economy, given: Scenario) -> None:
    """A built-in economy's scenarios choose their players. For another, the default may not be what the user means."""
    teams = [name for name, role in economy.roles.items() if role.count > 1 and name not in given.held]
    if teams and "players" not in given.model_fields_set and given.env not in ECONOMIES.built_in:
        warnings.warn(
            f"By default players are roles, so this asks whether all of {', '.join(teams):.200} could gain as a "
            "cartel. To ask whether one agent could gain alone, which is the usual equilibrium, set players = "
            '"symmetric". If you do mean a cartel, set players = "roles".',
            stacklevel=4,
        )


def _with_models(scenario: Scenario, economy: Economy) -> Scenario:
    """`scenario` with other libraries' files loaded, so that the run folder gets copies that hold no pickle."""
    changes: dict[str, Any] = {key: with_models_loaded(economy, getattr(scenario, key)) for key in ("policies", "held")}
    for name, key in (("psro", "initial"), ("egta", "strategies"), ("audit", "strategies")):
        table = getattr(scenario, name)
        changes[name] = table.model_copy(update={key: with_models_loaded(economy, getattr(table, key))})
    return scenario.model_copy(update=changes)


def opening_sizes(
    settings: Settings, economy: Economy, scenario: Scenario, initial: Populations, start: Profile | None = None
) -> list[int]:
    """How many strategies each player opens with. It refuses a game that would grow too large to solve."""
    opening = opening_strategies(economy, scenario.players, initial, start)
    held = held_players(economy, scenario.players, scenario.held)
    final = [1 if name in held else len(population) + settings.growth for name, population in opening.items()]
    settings.check(final, scenario.players)
    return [len(population) for population in opening.values()]


def _game(command: str, scenario: Scenario, economy: Economy, allow_imports: bool) -> tuple[Settings, Populations]:
    """The settings and given strategies of PSRO, or of EGTA, which is PSRO with no epochs."""
    initial = build_strategies(economy, scenario.psro.initial, allow_imports)
    strategies = build_strategies(economy, scenario.egta.strategies, allow_imports)
    settings: Settings = scenario.psro
    if command == "egta":
        initial = {name: fixed_rules(economy, role) for name, role in economy.roles.items()} | strategies
        settings = Settings(
            epochs=0, constants=0, **{key: value for key, value in scenario.egta if key != "strategies"}
        )
    if {"psro", "egta"} & set(COMMANDS[command]):
        for name, population in opening_strategies(economy, scenario.players, initial).items():
            for policy in population.values():
                warn_of_extrapolation(economy, {**dict.fromkeys(economy.roles, Default()), name: policy})
    return settings, initial


def _trainer(command: str, scenario: Scenario, given: Trainer | None) -> Trainer | None:
    """The command's trainer, checked for the verbs that its methods need."""
    if not (methods := set(TRAINED) & set(COMMANDS[command])):
        if given is not None:
            warnings.warn(f"The trainer has no effect on this {command}: nothing is trained.", stacklevel=4)
        return None
    trainer = make_trainer(scenario, scenario.trainer) if given is None else given
    if "psro" in methods:
        best_response_of(trainer)
    if "imarl" in methods:
        train_all_of(trainer)
    if "solve" in methods and not isinstance(trainer, JointTrainer):
        best_response_of(trainer)
    return trainer


def _check_solvable(scenario: Scenario, economy: Economy) -> None:
    if scenario.audit.enabled is False:
        raise InputError("solve judges its profiles by the audit, so that cannot be turned off.")
    if scenario.audited_players != scenario.players:
        raise InputError("solve audits its own kind of player. Set players, and for another kind run audit afterwards.")
    if scenario.players != "symmetric":
        check_players(len(players(economy, scenario.players)))


def _check_measurements(command: str, scenario: Scenario, economy: Economy, audited: bool) -> None:
    if command != "simulate":
        check_player_count(economy, scenario.players)
    if audited:
        check_player_count(economy, scenario.audited_players)
        held_players(economy, scenario.audited_players, scenario.held)
    if isinstance(scenario.evaluation.width, Mapping):
        names = [player.name for player in players(economy, scenario.players)]
        for name in scenario.evaluation.width.keys() - set(names):
            raise unknown("player in evaluation.width", name, names)
    check_recording(economy, scenario.evaluation.recorded_episodes if command == "simulate" else 1)


def _portable(scenario: Scenario, trainer: Trainer | None) -> tuple[Scenario, dict[str, bytes]]:
    """The scenario as the run folder keeps it, naming a given `trainer`, and the copies of policies that it needs."""
    inputs: dict[str, bytes] = {}
    described = scenario if trainer is None else describe_trainer(scenario, trainer)
    portable = Scenario.parse(with_copies(described.table(), inputs))
    portable.to_toml()  # which refuses what TOML cannot hold
    return portable, inputs


def make_plan(
    command: str,
    given: Scenario,
    trainer: Trainer | None = None,
    allow_imports: bool = False,
    *,
    is_compared: bool = False,
) -> Plan:
    """The plan of a run that begins from nothing. `start.started` adds any start that `given` has.

    A method that `is_compared` with others gets any budget that they share, and a curve.
    """
    if command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    with noting_warnings() as notes:
        plan = _planned(command, given, trainer, allow_imports, is_compared)
    return replace(plan, warnings=tuple(notes))


def _planned(command: str, given: Scenario, trainer: Trainer | None, allow_imports: bool, is_compared: bool) -> Plan:
    economy = given.make_economy()
    if command == "compare" or is_compared:
        given = on_one_budget(given, economy, command)
    if command == "solve":
        given = for_solving(given, economy)
        _check_solvable(given, economy)
    scenario = _with_models(completed(given, economy), economy).model_copy(update={"start": None})
    if command == "simulate":
        _warn_of_missing_rules(economy, scenario)
    else:
        _warn_of_cartels(economy, given)
    psro_audits = "psro" in COMMANDS[command] and scenario.psro.tolerance is not None
    audited = (
        (command in ("compare", "solve") or psro_audits) if scenario.audit.enabled is None else scenario.audit.enabled
    )
    held, named = (
        {name: build_for(economy, name, spec, allow_imports) for name, spec in table.items()}
        for table in (scenario.held, scenario.policies)
    )
    # Only `simulate` plays the fixed rules. Elsewhere it is of no account whether they exist.
    profile = default_profile(economy, named | held) if command == "simulate" else {}
    played = profile or {**dict.fromkeys(economy.roles, Default()), **held}
    theory = theory_of(economy, played, held, all_given=command == "simulate")
    _warn_of_other_game(economy, theory)
    if audited and scenario.audited_players == "symmetric":
        check_symmetric(economy, played, held)
    game, initial = _game(command, scenario, economy, allow_imports)
    sizes = opening_sizes(game, economy, scenario, initial) if {"psro", "egta"} & set(COMMANDS[command]) else []
    _check_measurements(command, scenario, economy, audited)
    used = _trainer(command, scenario, trainer)
    portable, inputs = _portable(scenario, None if used is None else trainer)
    plan = Plan(
        command=command,
        scenario=portable,
        economy=economy,
        theory=theory,
        trainer=used,
        audited=audited,
        auditor=best_response_of(make_auditor(scenario)) if audited or psro_audits else None,
        offered=build_strategies(economy, scenario.audit.strategies, allow_imports),
        given=profile,
        game=game,
        initial=initial,
        opening_sizes=sizes,
        inputs=inputs,
        trainer_given=trainer is not None,
        held=held_players(economy, scenario.players, held),
        allow_imports=allow_imports,
        is_compared=is_compared or command == "compare",
    )
    plan.check_memory()
    return plan
