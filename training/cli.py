"""The `econ-env` command. Each command imports what it needs when it runs, so `--help` is quick."""

import contextlib
import errno
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from econ_env.errors import InputError, SimulationError

if TYPE_CHECKING:
    from training.saved_run import Run

app = typer.Typer(
    help="Train agents in an economy, and measure how far from equilibrium they are.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Scenario = Annotated[str, Argument(help="A built-in scenario (see `list`) or a TOML file.")]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The run folder. By default a new one under runs/.")]
Seed = Annotated[int | None, Option(help="Replaces the scenario's seed.")]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in psro.epochs=4.")
]
Preset = Annotated[str | None, Option(help="thorough: larger budgets, for figures to publish.")]
Seeds = Annotated[int, Option(help="Repeat with this many consecutive seeds, and give intervals across them.")]
Trainer = Annotated[str | None, Option(help="ppo, rllib, an installed plug-in, or module:object.")]
Audit = Annotated[
    bool | None,
    Option("--audit/--no-audit", help="Search for new deviations. On by default in compare, and under psro.tolerance."),
]
Workers = Annotated[int | None, Option(help="Spread the work over this many local Ray workers.")]
RayAddress = Annotated[str | None, Option(help="Spread the work over this Ray cluster.")]
Resume = Annotated[bool, Option("--resume", help="Finish an interrupted run, or add epochs to a run.")]
Force = Annotated[bool, Option("--force", help="Replace the run that is in the folder.")]


@contextlib.contextmanager
def friendly_errors(advice: str = "") -> Iterator[None]:
    """A mistake exits with 2 and a failure with 1, each with a message in place of a traceback."""
    try:
        yield
    except InputError as error:
        message, code = f"Error: {error}", 2
    except SimulationError as error:
        message, code = f"Error: {error}", 1
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        message, code = (f"Error: {error}. Free some space. {advice}", 1) if full else (f"Error: {error}.", 2)
    except KeyboardInterrupt:
        message, code = f"Interrupted. {advice}", 130
    else:
        return
    print(message.strip(), file=sys.stderr)
    raise typer.Exit(code)


def overrides_from(sets: list[str] | None, flags: dict[str, Any]) -> dict[str, Any]:
    from training.scenario import parse_override

    return dict(map(parse_override, sets or [])) | {key: flag for key, flag in flags.items() if flag is not None}


def show_run(run: "Run") -> None:
    from training.report import tables, terminal
    from training.report.verdict import verdict

    report = f"Report: {run.folder / 'report.html'}"
    terminal.show([*tables.summary(run.results), "", verdict(run.results), report])


def experiment_command(name: str, description: str) -> None:
    @app.command(name, help=description)
    def command(
        scenario: Scenario = "skills",
        out: Out = None,
        seed: Seed = None,
        sets: Sets = None,
        preset: Preset = None,
        trainer: Trainer = None,
        audit: Audit = None,
        seeds: Seeds = 1,
        workers: Workers = None,
        ray_address: RayAddress = None,
        resume: Resume = False,
        force: Force = False,
    ) -> None:
        with friendly_errors("Repeat the command with --resume to finish the run."):
            from training.commands import run

            overrides = overrides_from(sets, {"seed": seed, "trainer": trainer, "audit.enabled": audit})
            options: dict[str, Any] = {"seeds": seeds, "workers": workers, "ray_address": ray_address}
            options |= {"resume": resume, "force": force, "preset": preset, "progress": True}
            show_run(run(name, scenario, out=out, overrides=overrides, **options))


experiment_command("compare", "Train with PSRO and with independent MARL, and compare their regret.")
experiment_command("psro", "Run PSRO: best responses to the equilibrium of a growing empirical game.")
experiment_command("train", "Train all roles at once, by independent MARL.")
experiment_command("egta", "Build and solve the game among fixed policies, with no training.")


@app.command()
def simulate(
    scenario: Scenario = "skills",
    out: Out = None,
    seed: Seed = None,
    sets: Sets = None,
    policy: Annotated[
        list[str] | None,
        Option(metavar="PLAYER=POLICY", help="A role's or agent's policy: a name, module:object or a saved file."),
    ] = None,
    episodes: Annotated[int | None, Option(help="How many episodes to play and record.")] = None,
    table_format: Annotated[str, Option("--format", help="Of the trajectories: csv or parquet.")] = "csv",
    force: Force = False,
) -> None:
    """Play given policies, by default the fixed rules, and save the trajectories."""
    with friendly_errors():
        from policies.trajectories import check_table_path
        from training.commands import run

        check_table_path(table := f"trajectories.{table_format}")
        sets = [*(sets or []), *(f"policies.{entry}" for entry in policy or [])]
        overrides = overrides_from(sets, {"seed": seed, "evaluation.recorded_episodes": episodes})
        finished = run("simulate", scenario, out=out, overrides=overrides, force=force, progress=True)
        finished.export(finished.folder / table)
        show_run(finished)
        print(f"Trajectories: {finished.folder / table}")


@app.command()
def audit(
    folder: RunFolder,
    players: Annotated[str | None, Option(help="roles or agents. By default, the run's own kind.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Audit a copy here, and leave RUN as it is.")] = None,
    seed: Seed = None,
    sets: Sets = None,
    trainer: Trainer = None,
    workers: Workers = None,
    ray_address: RayAddress = None,
    allow_imports: Annotated[bool, Option("--allow-imports", help="Import the modules that the run names.")] = False,
) -> None:
    """Search for profitable deviations from a saved run: a lower bound on exploitability."""
    with friendly_errors():
        from training import auditing

        overrides = overrides_from(sets, {"seed": seed, "audit.trainer": trainer, "audit.players": players})
        options: dict[str, Any] = {
            "workers": workers,
            "ray_address": ray_address,
            "allow_imports": allow_imports,
        }
        show_run(auditing.audit(folder, overrides=overrides, out=out, progress=True, **options))


@app.command()
def report(
    folder: RunFolder,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write report.html here, not in RUN.")] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the trajectories, as .csv or .parquet.")
    ] = None,
) -> None:
    """Write a saved run's report.html again, and export its trajectories."""
    with friendly_errors():
        from training.report.run_report import write_report
        from training.run_folder import locked
        from training.saved_run import open_run

        run = open_run(folder)
        if export:
            run.export(export)
            print(f"Trajectories: {export}")
        with contextlib.nullcontext() if out else locked(folder):
            print(f"Report: {write_report(run, out and out / 'report.html')}")


@app.command()
def reproduce(
    name: Annotated[str, Argument(help="A study (see `list`).")],
    out: Out = None,
    seed: Annotated[int, Option(help="The first seed.")] = 0,
    quick: Annotated[bool, Option("--quick", help="A small version, for tests.")] = False,
    force: Force = False,
) -> None:
    """Rerun a published study, and mark its claims as holding, failing or undecided."""
    with friendly_errors():
        from training import reproduce as studies
        from training.report import terminal

        found, folder = studies.reproduce(name, out, seed=seed, quick=quick, force=force, progress=True)
        terminal.show([found.claims_table(), found.verdict(), f"Report: {folder / 'report.html'}"])


@app.command("list")
def list_everything() -> None:
    """Show the economies, scenarios, policies, trainers, solvers and studies."""
    from training.listing import listing
    from training.report import terminal

    terminal.show(listing())
