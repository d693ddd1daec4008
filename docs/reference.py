"""Prints reference.md, from the commands' own help and the scenario's own schema: `make reference`."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, get_args

import typer.main

from econ_env.params import Params
from psro.settings import GameSettings
from training.cli import app
from training.scenarios.schema import Scenario

OPENING = """\
# Options and keys

<!-- `make reference` writes this page from the code. -->

A budget that is left out may [grow or shrink with the economy](scenarios.md#budgets-in-short-games).
"""
OPTIONS = "`econ-env COMMAND --help` lists those that a command takes, and says what they mean there.\n"


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cell.replace('|', '/') for cell in row)} |" for row in (columns, *rows)]
    return "\n".join([lines[0], "|---" * len(columns) + "|", *lines[1:], ""])


def option_rows() -> Iterator[Sequence[str]]:
    """A row for each option, with the help that most of its commands give."""
    meanings: dict[str, Counter[str]] = {}
    for command in typer.main.get_command(app).commands.values():  # type: ignore[attr-defined]
        for option in command.params:
            if option.opts[0].startswith("--"):
                flags = ", ".join(f"`{flag}`" for flag in option.opts + option.secondary_opts)
                meanings.setdefault(flags, Counter())[option.help] += 1
    for flags, helps in sorted(meanings.items()):
        yield flags, helps.most_common(1)[0][0]


def inner_table(annotation: Any) -> type[Params] | None:
    kinds = (own for own in (annotation, *get_args(annotation)) if isinstance(own, type))
    return next((kind for kind in kinds if issubclass(kind, Params)), None)


def key_rows(model: type[Params]) -> Iterator[Sequence[str]]:
    for key, field in model.model_fields.items():
        if field.description and not (model is Scenario and inner_table(field.annotation)):
            if field.is_required():
                default = "required"
            elif field.default is None or field.default_factory or isinstance(field.default, Params):
                default = ""
            else:
                default = f"`{json.dumps(field.default)}`"
            yield f"`{key}`", default, field.description


def page() -> str:
    columns = ("key", "default", "meaning")
    parts = [OPENING, "## Options\n", OPTIONS, table(("option", "meaning"), option_rows())]
    parts += ["## Scenario keys\n", table(columns, key_rows(Scenario))]
    shared = set(key_rows(GameSettings))
    for name, field in Scenario.model_fields.items():
        if model := inner_table(field.annotation):
            rows = list(key_rows(model))
            parts.append(f"### `[{name}]`\n")
            if name == "egta":
                parts.append("It also takes the first keys of `[psro]`, up to `table`.\n")
                rows = [row for row in rows if row not in shared]
            parts.append(table(columns, rows))
    return "\n".join(parts)


if __name__ == "__main__":
    print(page(), end="")
