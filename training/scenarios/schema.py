"""A scenario: an economy, and everything that decides the result of an experiment in it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from econ_env.catalog import make
from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.params import Bounded, Episodes, ParameterError, Params
from policies.policy import Policy
from psro import budgets
from psro.exploitability.settings import AuditSettings
from psro.settings import GameSettings, Settings, Steps
from training.scenarios.policy_specs import PolicySpec, Strategies
from training.trainers.naming import name_for
from training.trainers.ppo.settings import PPOSettings

PlayerKind = Literal["roles", "agents", "symmetric"]
Samples = Annotated[int, Field(ge=2, le=100_000)]


def _checked_width(value: Any) -> Any:
    positive = Bounded(gt=0).number
    if isinstance(value, Mapping):
        return {name: positive(width) for name, width in value.items()}
    return value if value is None else positive(value)


def dotted_keys(table: Any, prefix: str = "") -> Any:
    """A nested table's values by dotted key."""
    if not isinstance(table, Mapping):
        return table
    found: dict[str, Any] = {}
    for key, value in table.items():
        found |= dotted_keys(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return found


class PSROTable(Settings):
    """The table `[psro]`."""

    initial: Strategies = Field(
        default_factory=dict, description="Starting policies, by role or agent. Others start from random play."
    )


class EGTATable(GameSettings):
    """The table `[egta]`."""

    payoff_episodes: Episodes = Field(default=100, description="Episodes to score a profile, to begin with.")
    strategies: Strategies = Field(
        default_factory=dict, description="The policies of the game, by role or agent. Others get all fixed rules."
    )


class IMARLTable(budgets.Budgeted):
    """The table `[imarl]`."""

    _growing = budgets.IMARL_KEYS
    episodes: Episodes = Field(default=4000, description="Episodes in which all roles learn at once.")


class EvaluationTable(budgets.Budgeted):
    """The table `[evaluation]`."""

    _growing = budgets.EVALUATION_KEYS
    episodes: Samples = Field(default=100, description="Fresh episodes to measure regret.")
    width: Annotated[Any, PlainValidator(_checked_width)] = Field(
        default=None, description="Sample until a regret's interval is so narrow: one number, or one by player."
    )
    max_episodes: Samples = Field(default=6400, description="The most episodes that `width` may ask for.")
    recorded_episodes: Annotated[int, Field(ge=1, le=100_000)] = Field(
        default=100, description="Episodes to keep for figures and trajectories."
    )
    curve_points: Annotated[int, Field(ge=0, le=1000)] = Field(
        default=10, description="In `compare`, the most points of a method's curve of gain against steps."
    )


class AuditTable(AuditSettings):
    """The table `[audit]`."""

    enabled: bool | None = Field(
        default=None, description="None means that only `compare` audits, and PSRO under a tolerance."
    )
    trainer: str = Field(
        default="ppo", description="The audit's learner: one yardstick, whichever trainer made the profile."
    )
    players: PlayerKind | None = Field(
        default=None, description="The kind of player to audit. None means the scenario's."
    )
    strategies: Strategies = Field(
        default_factory=dict, description="Policies to try beside the run's own, by role or agent."
    )
    ppo: PPOSettings = Field(
        default=PPOSettings(), description="Its own settings, so that it shares no fault of the learner that it judges."
    )


class SolveTable(Params):
    """The table `[solve]`."""

    tolerance: Annotated[float, Field(gt=0, lt=1)] = Field(
        default=budgets.TOLERANCE, description="The gain, as a share of each player's scale, that is small enough."
    )
    max_steps: Steps | None = Field(
        default=None, description="A budget for all but the final audit, which is then spent whatever the tolerance."
    )


class CompareTable(Params):
    """The table `[compare]`."""

    steps: Steps | None = Field(default=None, description="One budget for every method, searches and payoffs included.")


class RLlibTable(Params):
    """The table `[rllib]`."""

    config: str | None = Field(
        default=None, description="`module:object` of an AlgorithmConfig, or of a function that returns one."
    )


FreeKeys = Annotated[dict[str, tuple[float, float]], BeforeValidator(dotted_keys), Field(min_length=1, max_length=8)]
TrialEpisodes = Annotated[
    Episodes | None,
    Field(description="Episodes in which the agents of a trial adapt. By default a quarter of IMARL's."),
]


class OptimizeTable(Params):
    """The search for a policy to which everyone adapts."""

    player: str = Field(description="The role or agent whose payoff is to be highest.")
    free: FreeKeys = Field(description="The bounds of each parameter to choose: of the economy, or under `held`.")
    learn: bool = Field(default=True, description="Whether the others learn, or follow the economy's exact rules.")
    trials: Annotated[int, Field(ge=8, le=1000)] | None = Field(
        default=None, description="Trials in the search. By default 4, and 20 more for each parameter."
    )
    episodes: Samples | None = Field(
        default=None, description="Episodes that measure a trial's payoff. By default four times `evaluation.episodes`."
    )
    training_episodes: TrialEpisodes = None


class EstimateTable(Params):
    """The simulated method of moments."""

    free: FreeKeys = Field(description="The bounds of each parameter to estimate, by dotted key.")
    file: str = Field(description="The CSV file of target moments.")
    loss: Literal["squares", "absolute"] = Field(default="squares", description='"squares" or "absolute".')
    episodes: Episodes = Field(default=200, description="Episodes for each evaluation of the loss.")
    grid: Annotated[int, Field(ge=3, le=200)] = Field(default=11, description="Points along each axis of the contour.")
    bootstrap: Annotated[int, Field(ge=10, le=100_000)] = Field(
        default=200, description="Resamples of the targets, for the absolute loss without quantiles."
    )
    other_seeds: Annotated[int, Field(ge=2, le=1000)] = Field(
        default=6, description="Seeds on which to estimate again, for the simulation's error."
    )
    economy: dict[str, Any] = Field(default_factory=dict, description="Changes to [economy], for estimation only.")
    learn: bool = Field(default=False, description="Whether agents are trained again at each trial.")
    training_episodes: TrialEpisodes = None


class StartProfile(Params):
    """The final policies of one method and seed of an earlier run."""

    method: str = Field(default="imarl", description="The method that ended with them.")
    seed: int | None = Field(default=None, description="The seed that begins from them. None means every seed.")
    policies: dict[str, PolicySpec] = Field(description="By role or agent.")


class StartTable(Params):
    """The table `[start]`. A user names a `run`, and the run folder's scenario.toml names copies of its policies."""

    run: str | None = Field(default=None, description="A finished run's folder. It goes before any `profiles`.")
    source: str = Field(default="", description="Where the `profiles` came from. Nothing is read from there.")
    profiles: list[StartProfile] = Field(default_factory=list, description="The policies themselves.")

    @model_validator(mode="before")
    @classmethod
    def _run_replaces_copies(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("run") and values.get("profiles"):
            return {"run": values["run"]}
        return values

    @model_validator(mode="after")
    def _names_policies(self) -> Self:
        if not (self.run or self.profiles):
            raise ValueError('must name a finished run, as in run = "runs/first"')
        return self

    @property
    def label(self) -> str:
        return self.source or self.run or "the scenario's [start]"


class Scenario(Params):
    """A whole scenario. Each of its other keys is a table of settings."""

    env: str = Field(default="macro-v0", description="The economy's id, or `module:object`.")
    seed: Annotated[int, Field(ge=0, lt=2**62)] = Field(default=0, description="All chance in the run follows from it.")
    players: PlayerKind = Field(default="roles", description='Who deviates: "roles", "agents" or "symmetric".')
    trainer: str = Field(default="ppo", description="A trainer's name, or `module:object`.")
    economy: dict[str, Any] = Field(default_factory=dict, description="The economy's parameters.")
    policies: dict[str, PolicySpec] = Field(
        default_factory=dict, description="Policies to simulate or audit, by role or agent."
    )
    held: dict[str, PolicySpec] = Field(
        default_factory=dict, description="Players who keep to a policy while the others learn."
    )
    start: StartTable | None = Field(default=None, description="Earlier policies, from which training begins.")
    psro: PSROTable = PSROTable()
    imarl: IMARLTable = IMARLTable()
    egta: EGTATable = EGTATable()
    evaluation: EvaluationTable = EvaluationTable()
    audit: AuditTable = AuditTable()
    ppo: PPOSettings = PPOSettings()
    rllib: RLlibTable = RLlibTable()
    solve: SolveTable | None = None
    compare: CompareTable | None = None
    estimate: EstimateTable | None = None
    optimize: OptimizeTable | None = None
    methods: dict[str, Any] | None = Field(default=None, description="The methods that `compare` ranks, by name.")

    @property
    def audited_players(self) -> PlayerKind:
        return self.audit.players or self.players

    @property
    def step_budget(self) -> int | None:
        return self.compare.steps if self.compare else None

    def make_economy(self) -> Economy:
        try:
            return make(self.env, **self.economy)
        except ParameterError as error:
            if isinstance(error.values, Mapping) and error.values.keys() == self.economy.keys():
                error.model.parse(error.values, prefix="economy")  # raises again, with the keys that --set takes
            raise

    def table(self) -> dict[str, Any]:
        """The scenario as plain values. TOML has no null, so keys that are unset are left out."""
        return _plain(self)

    def given(self) -> dict[str, Any]:
        """Only the keys that were given, so that after more overrides the rest still follow from them."""
        return _given(self)

    def to_toml(self) -> str:
        try:
            return tomli_w.dumps(self.table())
        except TypeError as error:
            raise InputError(f"The scenario has a value that TOML cannot hold: {error}.") from None


def _given(table: Params) -> dict[str, Any]:
    values = {key: value for key, value in table if key in table.model_fields_set}
    return {key: _given(value) if isinstance(value, Params) else value for key, value in values.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, Policy):
        return value  # `with_copies` gives it a file
    if callable(value):
        return name_for(value)
    if isinstance(value, Params | Mapping):
        return {key: _plain(entry) for key, entry in dict(value).items() if entry is not None}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value.tolist() if hasattr(value, "tolist") else value


def for_solving(scenario: Scenario, economy: Economy) -> Scenario:
    """`scenario`, with the defaults of `solve` for the keys that it leaves out."""
    update: dict[str, Any] = {"solve": scenario.solve or SolveTable()}
    if "players" not in scenario.model_fields_set:
        update["players"] = "symmetric"
    if "episodes" not in scenario.imarl.model_fields_set:
        roles = max(len(economy.roles.keys() - scenario.held.keys()), 1)
        update["imarl"] = IMARLTable(episodes=budgets.first_self_play_episodes(scenario.imarl.episodes, economy, roles))
    return scenario.model_copy(update=update)


def on_one_budget(scenario: Scenario, economy: Economy, command: str) -> Scenario:
    """`scenario`, in which each method that has no budget of its own gets `compare.steps`."""
    if not (steps := scenario.step_budget):
        return scenario
    update: dict[str, Any] = {"psro": scenario.psro.model_copy(update={"max_steps": scenario.psro.max_steps or steps})}
    if command == "solve":
        solve = scenario.solve or SolveTable()
        update = {"solve": solve.model_copy(update={"max_steps": solve.max_steps or steps})}
    if "episodes" not in scenario.imarl.model_fields_set:
        update["imarl"] = IMARLTable(episodes=budgets.episodes_within(steps, economy))
    return scenario.model_copy(update=update)


def completed(scenario: Scenario, economy: Economy) -> Scenario:
    """`scenario` with the economy's parameters and the budgets spelled out, so that it needs no file or default.

    From then on every budget counts as given. So this comes after all overrides.
    """
    resolved = {
        "psro": budgets.for_psro(scenario.psro, economy, scenario.players),
        "egta": budgets.for_game(scenario.egta, economy, scenario.players),
        "imarl": budgets.grown(scenario.imarl, economy),
        "evaluation": budgets.grown(scenario.evaluation, economy),
        "audit": budgets.for_audit(scenario.audit, economy),
    }
    return scenario.model_copy(update={"economy": economy.parameters(), **resolved})
