"""Policies as a scenario names them.

A spec is a policy's name, `module:object`, or the path of a saved policy. It may also be a table with that
as `name`, an optional `label`, and the policy's parameters.
"""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import PlainValidator

import policies
from econ_env.economy import Economy
from econ_env.errors import InputError
from policies.policy import Policy
from policies.profiles import find_player


def _checked_spec(spec: Any) -> Any:
    name = spec.get("name") if isinstance(spec, Mapping) else spec
    if not isinstance(name, str):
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


def _parts(spec: Any) -> tuple[str, str, dict[str, Any]]:
    """The name, the label and the parameters."""
    parameters = {"name": spec} if isinstance(_checked_spec(spec), str) else dict(spec)
    name, label = parameters.pop("name"), parameters.pop("label", None)
    settings = ", ".join(f"{key}={value}" for key, value in parameters.items())
    shown = PurePath(name).stem if is_file(name) else name
    return name, str(label or (f"{shown}({settings})" if settings else shown)), parameters


def label_of(spec: Any) -> str:
    return _parts(spec)[1]


def names_in(specs: Sequence[Any]) -> list[str]:
    """The names that building `specs` would look up, those of mixtures' members included."""
    names = []
    for name, _, parameters in map(_parts, specs):
        members = parameters.get("members")
        names += [] if is_file(name) else [name, *names_in(members if isinstance(members, list) else [])]
    return names


def build(spec: Any) -> Policy:
    name, _, parameters = _parts(spec)
    if is_file(name):
        if parameters:
            raise InputError(f"{name} is a saved policy, so it takes no parameters: {list(parameters)}.")
        return policies.load(name)
    if name in ("mixture", "independent") and isinstance(parameters.get("members"), list):
        parameters["members"] = [build(member) for member in parameters["members"]]
    return policies.make(name, **parameters)


def build_for(economy: Economy, player: str, spec: Any) -> Policy:
    role = economy.roles[find_player(economy, player).role]
    policy = build(spec)
    policy.check(economy, role)
    return policy


def build_strategies(economy: Economy, specs: Mapping[str, Sequence[Any]]) -> dict[str, dict[str, Policy]]:
    """Labelled policies by role or agent, each checked against its role."""
    strategies = {}
    for player, own in specs.items():
        strategies[player] = {label_of(spec): build_for(economy, player, spec) for spec in own}
        if len(strategies[player]) < len(own):
            raise InputError(f"Two strategies of {player} have the same label. Give each a `label` of its own.")
    return strategies
