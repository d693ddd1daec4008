"""A scenario: an economy, and everything that decides the result of an experiment in it."""

import copy
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field, PlainValidator

from econ_env.catalog import make
from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from econ_env.params import Bounded, Episodes, Params
from econ_env.text_file import read_text
from psro.exploitability import AuditSettings
from psro.loop import GameSettings, Settings
from training.policy_specs import PolicySpec, Strategies
from training.ppo.settings import PPOSettings

BUILT_IN = Path(__file__).with_name("scenarios")

PRESETS = Path(__file__).with_name("presets")

PlayerKind = Literal["roles", "agents"]
Samples = Annotated[int, Field(ge=2, le=100_000)]


def _checked_width(value: Any) -> Any:
    positive = Bounded(gt=0).number
    if isinstance(value, Mapping):
        return {name: positive(width) for name, width in value.items()}
    return value if value is None else positive(value)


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


class Scenario(Params):
    env: str = "macro-v0"
    seed: Annotated[int, Field(ge=0, lt=2**62)] = 0
    players: PlayerKind = "roles"
    trainer: str = "ppo"
    economy: dict[str, Any] = Field(default_factory=dict)
    policies: dict[str, PolicySpec] = Field(default_factory=dict)  # for `simulate`
    psro: PSROTable = PSROTable()
    imarl: IMARLTable = IMARLTable()
    egta: EGTATable = EGTATable()
    evaluation: EvaluationTable = EvaluationTable()
    audit: AuditTable = AuditTable()
    ppo: PPOSettings = PPOSettings()
    rllib: RLlibTable = RLlibTable()

    @property
    def audited_players(self) -> PlayerKind:
        return self.audit.players or self.players

    def make_economy(self) -> Economy:
        return make(self.env, **self.economy)

    def table(self) -> dict[str, Any]:
        """The scenario as plain values. TOML has no null, so keys that are unset are left out."""
        return _plain(self)

    def to_toml(self) -> str:
        try:
            return tomli_w.dumps(self.table())
        except TypeError as error:
            raise InputError(f"The scenario has a value that TOML cannot hold: {error}.") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Params | Mapping):
        return {key: _plain(entry) for key, entry in dict(value).items() if entry is not None}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value.tolist() if hasattr(value, "tolist") else value


def scenario_names() -> list[str]:
    return sorted((path.stem for path in BUILT_IN.glob("*.toml")), key=lambda name: (name != "skills", name))


def preset_overrides(name: str) -> dict[str, Any]:
    """The dotted keys that a built-in preset sets."""
    presets = {path.stem: path for path in sorted(PRESETS.glob("*.toml"))}
    if name not in presets:
        raise unknown("preset", name, presets)
    return leaves(read_toml(presets[name]))


def leaves(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A nested table's values by dotted key."""
    found: dict[str, Any] = {}
    for key, value in table.items():
        found |= leaves(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return found


def locate(source: str | Path) -> Path:
    """The file of a built-in scenario, or `source` itself."""
    if isinstance(source, str) and source in scenario_names():
        return BUILT_IN / f"{source}.toml"
    path = Path(source)
    if not path.is_file() and path.name == str(source) and not path.suffix:
        raise unknown("scenario", str(source), scenario_names())
    return path


def read_toml(path: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    if not table:
        raise InputError(f'{path} is empty. A scenario needs at least one key, such as env = "macro-v0".')
    return table


def parse_override(text: str) -> tuple[str, Any]:
    """`dotted.key=value`. The value is TOML, or else a plain string."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not all(key.split(".")):
        raise InputError(f"Expected dotted.key=value, as in psro.epochs=4, not {text!r}.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def overridden(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = copy.deepcopy(dict(table))
    for dotted, value in overrides.items():
        *parents, last = dotted.split(".")
        place = result
        for parent in parents:
            place = place.setdefault(parent, {})
            if not isinstance(place, dict):
                raise InputError(f"Cannot set {dotted}: {parent} is a value, not a table of keys.")
        place[last] = value
    return result


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    """`value`, with the paths of population files and saved policies taken as relative to `folder`."""
    if isinstance(value, dict):
        return {name: _anchored(entry, folder, name) for name, entry in value.items()}
    if isinstance(value, list):
        return [_anchored(entry, folder) for entry in value]
    if isinstance(value, str) and (key == "file" or value.endswith(".safetensors")):
        return str(folder / Path(value).expanduser())
    return value


def _table_of(source: str | Path | Mapping[str, Any]) -> Mapping[str, Any]:
    if isinstance(source, Mapping):
        return source
    path = locate(source)
    return _anchored(read_toml(path), path.absolute().parent)


def load_scenario(source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A built-in name, a TOML file or a dict, with `overrides` by dotted key. It imports nothing."""
    return Scenario.parse(overridden(_table_of(source), overrides or {}))


def own_table(source: str | Path | Mapping[str, Any]) -> Mapping[str, Any]:
    """What the user wrote in `source`, which is nothing if it is built in."""
    return {} if isinstance(source, str) and source in scenario_names() else _table_of(source)


def completed(scenario: Scenario, economy: Economy) -> Scenario:
    """`scenario` with every parameter of the economy spelled out, so that it needs no file or default."""
    return scenario.model_copy(update={"economy": economy.parameters()})
