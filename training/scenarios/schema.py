"""A scenario: an economy, and everything that decides the result of an experiment in it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import BeforeValidator, Field, PlainValidator

from econ_env.catalog import make
from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.params import Bounded, Episodes, ParameterError, Params
from policies.policy import Policy
from psro.exploitability import AuditSettings
from psro.loop import GameSettings, Settings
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
    initial: Strategies = Field(default_factory=dict)


class EGTATable(GameSettings):
    payoff_episodes: Episodes = 100
    strategies: Strategies = Field(default_factory=dict)


class IMARLTable(Params):
    episodes: Episodes = 4000


class EvaluationTable(Params):
    episodes: Samples = 100  # fresh ones, to measure regret
    width: Annotated[Any, PlainValidator(_checked_width)] = None  # of a regret interval; may be by player
    max_episodes: Samples = 6400
    recorded_episodes: Annotated[int, Field(ge=1, le=100_000)] = 100  # for figures and trajectories


class AuditTable(AuditSettings):
    enabled: bool | None = None  # by default, only `compare` audits, and PSRO under a tolerance
    trainer: str = "ppo"  # the same yardstick, whichever trainer made the profile
    players: PlayerKind | None = None  # by default, the scenario's
    strategies: Strategies = Field(default_factory=dict)  # to try, beside the run's own
    ppo: PPOSettings = PPOSettings()  # its own, so that it does not share the faults of the learner that it judges


class RLlibTable(Params):
    config: str | None = None  # `module:object`: an AlgorithmConfig, or a function that returns one


class EstimateTable(Params):
    """The simulated method of moments."""

    free: Annotated[dict[str, tuple[float, float]], BeforeValidator(dotted_keys), Field(min_length=1, max_length=8)]
    file: str  # the target moments
    loss: Literal["squares", "absolute"] = "squares"
    episodes: Episodes = 200  # for each evaluation of the loss
    grid: Annotated[int, Field(ge=3, le=200)] = 11  # points along each axis of the contour
    bootstrap: Annotated[int, Field(ge=10, le=100_000)] = 200
    other_seeds: Annotated[int, Field(ge=2, le=1000)] = 6  # on which to estimate again, for the simulation's error
    economy: dict[str, Any] = Field(default_factory=dict)  # changes to [economy], for estimation only


class Scenario(Params):
    env: str = "macro-v0"
    seed: Annotated[int, Field(ge=0, lt=2**62)] = 0
    players: PlayerKind = "roles"
    trainer: str = "ppo"
    economy: dict[str, Any] = Field(default_factory=dict)
    policies: dict[str, PolicySpec] = Field(default_factory=dict)  # for `simulate`
    held: dict[str, PolicySpec] = Field(default_factory=dict)  # players who keep to a policy while the others learn
    psro: PSROTable = PSROTable()
    imarl: IMARLTable = IMARLTable()
    egta: EGTATable = EGTATable()
    evaluation: EvaluationTable = EvaluationTable()
    audit: AuditTable = AuditTable()
    ppo: PPOSettings = PPOSettings()
    rllib: RLlibTable = RLlibTable()
    estimate: EstimateTable | None = None
    methods: dict[str, Any] | None = None  # for `compare` to rank

    @property
    def audited_players(self) -> PlayerKind:
        return self.audit.players or self.players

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

    def to_toml(self) -> str:
        try:
            return tomli_w.dumps(self.table())
        except TypeError as error:
            raise InputError(f"The scenario has a value that TOML cannot hold: {error}.") from None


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


def completed(scenario: Scenario, economy: Economy) -> Scenario:
    """`scenario` with every parameter of the economy spelled out, so that it needs no file or default."""
    return scenario.model_copy(update={"economy": economy.parameters()})
