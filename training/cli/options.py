"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from econ_env.errors import InputError

Scenario = Annotated[str, Argument(help="A built-in scenario (see `list`) or a TOML file.")]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The run folder. By default a new one under runs/.")]
Seed = Annotated[int | None, Option(help="Replaces the scenario's seed.")]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in psro.epochs=4.")
]
Preset = Annotated[str | None, Option(help="thorough: budgets for figures to publish. quick: for trying things out.")]
Seeds = Annotated[int, Option(help="Repeat with this many consecutive seeds, and give intervals across them.")]
Trainer = Annotated[str | None, Option(help="ppo, no_regret, rllib, an installed plug-in, or module:object.")]
Audit = Annotated[
    bool | None,
    Option("--audit/--no-audit", help="Search for new deviations. On by default in compare, and under psro.tolerance."),
]
Cores = Annotated[int | None, Option(help="Use at most this many cores. By default all, up to 8.")]
Workers = Annotated[int | None, Option(help="Spread the work over this many local Ray workers.")]
RayAddress = Annotated[str | None, Option(help="Spread the work over this Ray cluster.")]
Start = Annotated[
    str | None, Option(metavar="RUN", help="Begin from this run's final policies, also under other parameters.")
]
Resume = Annotated[bool, Option("--resume", help="Finish an interrupted run, or add epochs to a run.")]
AllowImports = Annotated[bool, Option("--allow-imports", help="Import the modules that saved files name.")]
Hold = Annotated[
    list[str] | None, Option(metavar="PLAYER=POLICY", help="Keep a player to a policy while the others learn.")
]
Policies = Annotated[
    list[str] | None,
    Option(
        metavar="PLAYER=POLICY",
        help="A role's or agent's policy: a name, module:object, a saved file, an SB3 .zip or an RLlib checkpoint.",
    ),
]
Methods = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=METHOD",
        help="In compare or benchmark, a method to rank: solve, psro, imarl, rules, random, a trainer or a solver.",
    ),
]
Steps = Annotated[
    int | None,
    Option(help="In compare, one budget for every method: periods of one world, searches and payoffs included."),
]
TensorBoard = Annotated[bool, Option("--tensorboard", help="Write the training curves to tensorboard/ in the folder.")]
Figures = Annotated[str | None, Option(metavar="FORMAT", help="Also write each figure, as pdf, svg or png.")]
Tables = Annotated[str | None, Option(metavar="FORMAT", help="Also write each table, as csv or latex.")]
Details = Annotated[bool, Option("--details", help="Print every table of the report, not just its first screen.")]
Force = Annotated[bool, Option("--force", help="Replace the run that is in the folder.")]


def passed_on(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's `locals()` that its Python function takes just as they are."""
    names = "out preset steps start seeds cores workers ray_address resume force tensorboard allow_imports"
    return {name: arguments[name] for name in names.split() if name in arguments} | {"progress": True}


def overrides_from(sets: list[str] | None, flags: dict[str, Any], hold: list[str] | None = None) -> dict[str, Any]:
    from training.scenarios.loading import parse_override

    sets = [*(f"held.{entry}" for entry in hold or []), *(sets or [])]
    return dict(map(parse_override, sets)) | {key: flag for key, flag in flags.items() if flag is not None}


def methods_from(entries: list[str] | None) -> dict[str, Any] | None:
    """A method that is given without a name goes by its own."""
    named = overrides_from([entry if "=" in entry else f"{entry}={entry}" for entry in entries or []], {})
    if len(named) < len(entries or []):
        raise InputError("Two methods have the same name. Give each its own, as in --method mine=psro.")
    return named or None
