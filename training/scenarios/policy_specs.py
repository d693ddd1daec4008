"""Policies as a scenario names them.

A spec is a policy's name, `module:object`, or the path of a saved policy, a Stable-Baselines3 model or an RLlib
checkpoint. In Python it may be a `Policy`. It may also be a table with any of those as `name`, an optional `label`,
and the policy's parameters.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Annotated, Any

from pydantic import PlainValidator

import policies
from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from policies.catalog import POLICIES
from policies.policy import Policy
from policies.profiles import find_player

RLLIB_MARK = "class_and_ctor_args.pkl"  # in every checkpoint


def _checked_spec(spec: Any) -> Any:
    name = spec.get("name") if isinstance(spec, Mapping) else spec
    if isinstance(name, os.PathLike):
        return {**spec, "name": os.fspath(name)} if isinstance(spec, Mapping) else os.fspath(name)
    if not isinstance(name, str | Policy):
        raise ValueError(f'must be the name of a policy, or a table such as {{name = "taylor"}}, not {spec!r:.80}')
    return spec


def _checked_specs(specs: Any) -> list[Any]:
    listed = list(specs) if isinstance(specs, list | tuple) else [specs]
    if not listed:
        raise ValueError("must list at least one policy")
    return [_checked_spec(spec) for spec in listed]


PolicySpec = Annotated[Any, PlainValidator(_checked_spec)]
Strategies = dict[str, Annotated[list[Any], PlainValidator(_checked_specs)]]  # by role or agent


def is_file(name: str) -> bool:
    return name.endswith(".safetensors")


def is_model(name: str, folder: Path = Path()) -> bool:
    """Whether it names another library's file. Those hold pickles, so only the user may name one."""
    return name.endswith(".zip") or (name not in POLICIES.built_in and os.path.isfile(folder / name / RLLIB_MARK))


def _parts(spec: Any) -> tuple[Any, str, dict[str, Any]]:
    """The name, the label and the parameters."""
    spec = _checked_spec(spec)
    parameters = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
    name, label = parameters.pop("name"), parameters.pop("label", None)
    if isinstance(name, Policy):
        return name, str(label or POLICIES.name_of(type(name))), parameters
    if is_file(name) or is_model(name):
        return name, str(label or PurePath(name).stem), parameters
    settings = ", ".join(f"{key}={value}" for key, value in parameters.items())
    return name, str(label or (f"{name}({settings})" if settings else name)), parameters


def label_of(spec: Any) -> str:
    return _parts(spec)[1]


def names_in(specs: Sequence[Any]) -> list[str]:
    """The names that building `specs` would look up, those of mixtures' members included."""
    names = []
    for name, _, parameters in map(_parts, specs):
        members = parameters.get("members")
        if isinstance(name, str) and not is_file(name):
            names.append(f"pickle:{name}" if is_model(name) else name)
            names += names_in(members if isinstance(members, list) else [])
    return names


def _load_model(economy: Economy, player: str, path: str, options: dict[str, Any]) -> Policy:
    known = ("normalizer",) if path.endswith(".zip") else ("module_id",)
    for key in options.keys() - set(known):
        raise unknown(f"option for {path}", key, known)
    if path.endswith(".zip"):
        return policies.from_sb3(path, economy, player, **options)
    from training.rllib.checkpoints import policy_from_rllib

    return policy_from_rllib(path, economy, player, **options)


def build_for(economy: Economy, player: str, spec: Any, allow_imports: bool = False) -> Policy:
    role, (name, label, parameters) = economy.roles[find_player(economy, player).role], _parts(spec)
    if isinstance(name, Policy) or is_file(name):
        if parameters:
            raise InputError(f"{label} is a saved policy, so it takes no parameters: {list(parameters)}.")
        policy = name if isinstance(name, Policy) else policies.load(name, allow_imports=allow_imports)
    elif is_model(name):
        policy = _load_model(economy, player, name, parameters)
    else:
        if name in ("mixture", "independent") and isinstance(parameters.get("members"), list):
            parameters["members"] = [build_for(economy, player, own, allow_imports) for own in parameters["members"]]
        policy = policies.make(name, **parameters)
    policy.check(economy, role)
    return policy


def with_models_loaded(economy: Economy, specs: Mapping[str, Any]) -> dict[str, Any]:
    """A spec or a list of specs by player, with the policy in place of each other library's file."""

    def loaded(player: str, spec: Any) -> Any:
        if isinstance(spec, list):
            return [loaded(player, own) for own in spec]
        name, label, _ = _parts(spec)
        return (
            {"name": build_for(economy, player, spec), "label": label}
            if isinstance(name, str) and is_model(name)
            else spec
        )

    return {player: loaded(player, spec) for player, spec in specs.items()}


def build_strategies(
    economy: Economy, specs: Mapping[str, Sequence[Any]], allow_imports: bool = False
) -> dict[str, dict[str, Policy]]:
    """Labelled policies by role or agent, each checked against its role."""
    strategies = {}
    for player, own in specs.items():
        strategies[player] = {label_of(spec): build_for(economy, player, spec, allow_imports) for spec in own}
        if len(strategies[player]) < len(own):
            raise InputError(f"Two strategies of {player} have the same label. Give each a `label` of its own.")
    return strategies
