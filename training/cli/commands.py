"""The commands. Each imports what it needs when it runs, so `--help` is quick."""

import contextlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import econ_env
from training.cli import options
from training.cli.errors import friendly_errors
from training.cli.options import methods_from, overrides_from, passed_on

if TYPE_CHECKING:
    from training.report.runs import Analysis, Run

app = typer.Typer(
    help="Train agents in an economy, and measure how far from equilibrium they are.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"econ-env {econ_env.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def show(finished: "Run | Analysis[Any]", details: bool) -> None:
    from training.cli.terminal import show_page
    from training.experiments.report import page_of

    with warnings.catch_warnings(action="ignore"):  # writing the report gave them already
        show_page(page_of(finished.folder, allow_imports=False), finished.folder, details)


@app.command()
def solve(
    scenario: options.Scenario = "skills",
    tolerance: Annotated[
        float | None, Option(help="The gain that is small enough, as a share of each player's scale. By default 0.002.")
    ] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    sets: options.Sets = None,
    preset: options.Preset = None,
    hold: options.Hold = None,
    trainer: Annotated[str | None, Option(help="One more oracle: rllib, a plug-in, or module:object.")] = None,
    start: options.Start = None,
    seeds: options.Seeds = 1,
    cores: options.Cores = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    resume: Annotated[
        bool, Option("--resume", help="Finish an interrupted run, or go on to a tighter tolerance.")
    ] = False,
    force: options.Force = False,
    allow_imports: options.AllowImports = False,
    details: options.Details = False,
) -> None:
    """Find an equilibrium, with no settings, or say how far off the best profile is."""
    advice = "Any best profile so far is in the run's policies/solve/. Repeat the command with --resume to go on."
    with friendly_errors(advice):
        from training.experiments.run import run

        overrides = overrides_from(sets, {"seed": seed, "trainer": trainer, "solve.tolerance": tolerance}, hold)
        show(run("solve", scenario, overrides=overrides, **passed_on(locals())), details)


def experiment_command(name: str, description: str) -> None:
    @app.command(name, help=description)
    def command(
        scenario: options.Scenario = "skills",
        out: options.Out = None,
        seed: options.Seed = None,
        sets: options.Sets = None,
        preset: options.Preset = None,
        hold: options.Hold = None,
        trainer: options.Trainer = None,
        start: options.Start = None,
        method: options.Methods = None,
        steps: options.Steps = None,
        audit: options.Audit = None,
        seeds: options.Seeds = 1,
        cores: options.Cores = None,
        workers: options.Workers = None,
        ray_address: options.RayAddress = None,
        resume: options.Resume = False,
        force: options.Force = False,
        tensorboard: options.TensorBoard = False,
        allow_imports: options.AllowImports = False,
        details: options.Details = False,
    ) -> None:
        with friendly_errors("Repeat the command with --resume to finish the run."):
            from training.experiments.run import run

            overrides = overrides_from(sets, {"seed": seed, "trainer": trainer, "audit.enabled": audit}, hold)
            finished: Any = run(
                name, scenario, overrides=overrides, methods=methods_from(method), **passed_on(locals())
            )
            show(finished, details)


experiment_command("compare", "Train with PSRO and with independent MARL, and compare them; or rank any methods.")
experiment_command("psro", "Run PSRO: best responses to the equilibrium of a growing empirical game.")
experiment_command("train", "Train all roles at once, by independent MARL.")
experiment_command("egta", "Build and solve the game among fixed policies, with no training.")


@app.command()
def simulate(
    scenario: options.Scenario = "skills",
    out: options.Out = None,
    seed: options.Seed = None,
    sets: options.Sets = None,
    policy: options.Policies = None,
    episodes: Annotated[int | None, Option(help="How many episodes to play and record.")] = None,
    table_format: Annotated[str, Option("--format", help="Of the trajectories: csv or parquet.")] = "csv",
    force: options.Force = False,
    allow_imports: options.AllowImports = False,
    details: options.Details = False,
) -> None:
    """Play given policies, by default the fixed rules, and save the trajectories."""
    with friendly_errors():
        from policies.trajectories import check_table_path
        from training.experiments.run import run

        table = f"trajectories.{table_format}"
        check_table_path(table)
        sets = [*(sets or []), *(f"policies.{entry}" for entry in policy or [])]
        overrides = overrides_from(sets, {"seed": seed, "evaluation.recorded_episodes": episodes})
        finished = run("simulate", scenario, overrides=overrides, **passed_on(locals()))
        finished.export(finished.folder / table)
        show(finished, details)
        print(f"Trajectories: {finished.folder / table}")


@app.command()
def audit(
    folder: Annotated[str, Argument(metavar="RUN", help="A run folder; or a scenario, to audit given policies.")],
    policy: options.Policies = None,
    players: Annotated[str | None, Option(help="roles, agents or symmetric. By default, the run's own kind.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write here, and leave RUN as it is.")] = None,
    seed: options.Seed = None,
    sets: options.Sets = None,
    preset: options.Preset = None,
    trainer: options.Trainer = None,
    cores: options.Cores = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    allow_imports: options.AllowImports = False,
    details: options.Details = False,
) -> None:
    """Search for profitable deviations from a run or from given policies: a lower bound on exploitability."""
    with friendly_errors():
        from training.experiments.audit import audit

        overrides = overrides_from(sets, {"seed": seed, "audit.trainer": trainer, "audit.players": players})
        audited = audit(folder, policies=overrides_from(policy, {}), overrides=overrides, **passed_on(locals()))
        show(audited, details)


@app.command()
def report(
    folder: options.RunFolder,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write report.html here, not in RUN.")] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the trajectories, as .csv or .parquet.")
    ] = None,
    figures: options.Figures = None,
    tables: options.Tables = None,
    tensorboard: options.TensorBoard = False,
    allow_imports: options.AllowImports = False,
    details: options.Details = False,
) -> None:
    """Write a saved run's report.html again, and export its trajectories, figures or tables."""
    with friendly_errors():
        from policies.atomic import write_atomically
        from training.cli.terminal import show_page
        from training.experiments.report import page_of
        from training.report import for_papers
        from training.report.runs import open_run
        from training.storage.locking import locked
        from training.storage.results import method_results
        from training.storage.tensorboard import write_curves

        for_papers.check_kinds(figures, tables)
        page, target = page_of(folder, allow_imports), out or folder
        if tensorboard:
            saved = open_run(folder)
            for own in saved.seed_runs() or [saved]:
                write_curves(target / own.folder.relative_to(folder), method_results(own.results))
        if export:
            open_run(folder).export(export)
            print(f"Trajectories: {export}")
        with contextlib.nullcontext() if out else locked(folder):
            write_atomically(target / "report.html", page.html())
            for path in for_papers.export(page, target, figures, tables):
                print(path)
        show_page(page, target, details)


@app.command()
def reproduce(
    name: Annotated[str, Argument(help="A study (see `list`).")],
    out: options.Out = None,
    seed: Annotated[int, Option(help="The first seed.")] = 0,
    quick: Annotated[bool, Option("--quick", help="A small version, for tests.")] = False,
    figures: options.Figures = None,
    tables: options.Tables = None,
    resume: options.Resume = False,
    force: options.Force = False,
    details: options.Details = False,
) -> None:
    """Rerun a published study, and mark its claims as holding, failing or undecided."""
    with friendly_errors("Repeat the command with --resume to finish it."):
        from training.cli.terminal import show_page
        from training.experiments.reproduce import reproduce

        found, folder = reproduce(
            name, out, seed=seed, quick=quick, resume=resume, force=force, figures=figures, tables=tables, progress=True
        )
        show_page(found.page(seed, quick), folder, details)


@app.command("list")
def list_everything() -> None:
    """Show the economies, scenarios, policies, trainers, solvers and studies."""
    from training.cli import terminal
    from training.cli.listing import listing

    terminal.show(listing())
