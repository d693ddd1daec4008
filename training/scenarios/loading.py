"""Reads scenarios and presets, and changes them by dotted key."""

import copy
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from econ_env.catalog import ECONOMIES
from econ_env.errors import InputError, unknown
from econ_env.params import keys_called
from econ_env.utils.text_file import read_text
from training.scenarios.policy_specs import is_model
from training.scenarios.schema import Scenario, dotted_keys

BUILT_IN = Path(__file__).with_name("built_in")
PRESETS = Path(__file__).with_name("presets")
PATH_KEYS = ("file", "normalizer")
STEPS = "compare.steps"
METHOD_BUDGETS = (  # what it replaces
    "imarl.episodes",
    "solve.max_steps",
    *(f"psro.{key}" for key in ("epochs", "episodes", "search_episodes", "constants", "max_steps")),
    *(f"psro.{key}" for key in ("payoff_episodes", "max_payoff_episodes")),
)

Source = str | Path | Mapping[str, Any]  # a built-in name, a TOML file or a dict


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
    return dotted_keys(table, prefix)


def _is_built_in(source: Source) -> bool:
    return isinstance(source, str) and source in scenario_names()


def locate(source: str | Path) -> Path:
    """The file of a built-in scenario, or `source` itself."""
    if _is_built_in(source):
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


def full_key(key: str) -> str:
    """A scenario's dotted key. One that starts with none of its tables is taken to be the economy's."""
    return key if key.split(".")[0] in Scenario.model_fields else f"economy.{key}"


def overridden(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = copy.deepcopy(dict(table))
    for dotted, value in overrides.items():
        *parents, last = dotted.split(".")
        place = result
        for parent in parents:
            if parents[0] in ("held", "policies") and isinstance(place.get(parent), str):
                place[parent] = {"name": place[parent]}  # a policy's name is short for a table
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
    if isinstance(value, str) and (key in PATH_KEYS or value.endswith(".safetensors") or is_model(value, folder)):
        return str(folder / Path(value).expanduser())
    return value


def _table_of(source: Source) -> Mapping[str, Any]:
    if isinstance(source, Mapping):
        return source
    path = locate(source)
    table = _anchored(read_toml(path), path.absolute().parent)
    if isinstance(start := table.get("start"), dict) and isinstance(start.get("run"), str) and start["run"]:
        start["run"] = str(path.absolute().parent / Path(start["run"]).expanduser())
    return table


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """A built-in name, a TOML file or a dict, with `overrides` by dotted key. It imports nothing."""
    table = dict(_table_of(source))
    if _is_built_in(source):
        table.pop("compare", None)  # whether its steps apply is for `load_for` to say
    table = overridden(table, overrides or {})
    _refuse_misplaced_keys(table)
    return Scenario.parse(table)


def load_for(command: str, source: Source, preset: Mapping[str, Any], overrides: Mapping[str, Any]) -> Scenario:
    """The same for a command, in which one budget of steps and the methods' own budgets may both be on offer.

    Steps among the `overrides` replace the budgets of the file and the preset. So do a built-in scenario's own steps,
    unless the preset or the overrides have a budget for some method.
    """
    table, spelled_out = overridden(_table_of(source), preset), leaves(overrides)
    has_default = _is_built_in(source) and STEPS in leaves(table)
    if has_default and (command != "compare" or {*preset, *spelled_out} & set(METHOD_BUDGETS)):
        del table["compare"]
    if command == "compare" and (STEPS in spelled_out or (has_default and "compare" in table)):
        for name, key in (budget.split(".") for budget in METHOD_BUDGETS):
            if isinstance(table.get(name), dict):
                table[name].pop(key, None)
    return load_scenario(table, overrides)


def _refuse_misplaced_keys(table: Mapping[str, Any]) -> None:
    """Give the full key for one of a built-in economy's that stands outside `[economy]`."""
    env, strays = table.get("env", Scenario().env), [key for key in table if key not in Scenario.model_fields]
    if strays and isinstance(env, str) and env in ECONOMIES.built_in:
        for key in leaves({key: table[key] for key in strays}):
            found = keys_called(key.rpartition(".")[2], ECONOMIES.load(env).params_type, "economy")
            if found := [own for own in found if own.endswith(f".{key}")] or found:
                raise InputError(f"{key}: Unknown key {key!r}. Did you mean {' or '.join(found)}?")


def own_table(source: Source) -> Mapping[str, Any]:
    """What the user wrote in `source`, which is nothing if it is built in."""
    return {} if _is_built_in(source) else _table_of(source)
