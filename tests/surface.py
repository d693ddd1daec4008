"""Describes what programs may rely on. At a release, `python -m tests.surface > tests/released_surface.json`."""

import importlib
import inspect
import json

import typer.main

import econ_env
import policies
import training.cli

PACKAGES = ("econ_env", "policies", "psro", "training")
FROM_SUBMODULES = (  # those that the manual imports
    "econ_env.dm_game.metrics:measure",
    "econ_env.dm_game.planner:solve_planner",
    "econ_env.errors:require_extra",
    "econ_env.savings.policy_iteration:optimistic_policy_iteration",
    "econ_env.savings.problem:stationary_distribution",
)


def parameters(thing):
    """`name` must be given and `name=` may be. One that starts with `*` is by keyword only."""
    try:
        listed = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        ("*" if own.kind is own.KEYWORD_ONLY else "") + own.name + ("" if own.default is own.empty else "=")
        for own in listed
        if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)
    ]


def members(cls):
    """The public attributes that our own classes define, and not those that they inherit from libraries."""
    ours = [base for base in cls.__mro__ if base.__module__.split(".")[0] in PACKAGES]
    return sorted({name for base in ours for name in vars(base) if not name.startswith(("_", "model_"))})


def public_objects():
    for package in PACKAGES:
        module = importlib.import_module(package)
        yield from ((f"{package}.{name}", getattr(module, name)) for name in module.__all__)
    for reference in FROM_SUBMODULES:
        module, name = reference.split(":")
        yield reference, getattr(importlib.import_module(module), name)


def surface():
    found = {}
    for name, thing in public_objects():
        found[name] = parameters(thing)
        if inspect.isclass(thing):
            found |= {f"{name}.{member}": parameters(getattr(thing, member)) for member in members(thing)}
    for name, command in typer.main.get_command(training.cli.app).commands.items():
        options = [own for own in command.params if own.opts[0].startswith("-")]
        arguments = [own.name + ("" if own.required else "=") for own in command.params if own not in options]
        found[f"econ-env {name}"] = arguments + [
            f"*{flag}=" for own in options for flag in own.opts + own.secondary_opts
        ]
    for name in econ_env.names():
        found[f"economy {name}"] = parameters(econ_env.make(name).params_type)
    for name in policies.names():
        found[f"policy {name}"] = parameters(policies.catalog.policy_type(name))
    return found


if __name__ == "__main__":
    lines = [f" {json.dumps(name)}: {json.dumps(own)}" for name, own in surface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
