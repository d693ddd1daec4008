"""The commands that gather many runs or simulations: `sweep`, `impulse`, `estimate`, `optimize` and `benchmark`."""

from typing import Annotated, Any

from typer import Argument, Option

from econ_env.errors import InputError
from training.cli import options
from training.cli.commands import app, show
from training.cli.errors import friendly_errors
from training.cli.options import methods_from, overrides_from, passed_on

ADVICE = "Repeat the command with --resume to finish it."


def parse_vary(text: str) -> tuple[str, list[Any]]:
    """`KEY=V1,V2,...`, where each value is TOML or else a plain string."""
    from training.scenarios.loading import parse_override

    key, _, listed = text.partition("=")
    if not key.strip() or not listed.strip():
        raise InputError(f"Expected KEY=V1,V2,..., as in labor_tax=0,0.2, not {text!r}.")
    values = parse_override(f"{key}=[{listed}]")[1]
    if isinstance(values, str):
        values = [parse_override(f"{key}={own}")[1] for own in listed.split(",")]
    return key.strip(), values


@app.command()
def sweep(
    command: Annotated[str, Argument(help="solve, compare, psro, train, egta or simulate.")],
    vary: Annotated[
        list[str], Option(metavar="KEY=V1,V2,...", help="A key of the scenario or its economy. Give one or two.")
    ],
    scenario: options.Scenario = "skills",
    out: options.Out = None,
    seed: options.Seed = None,
    sets: options.Sets = None,
    preset: options.Preset = None,
    hold: options.Hold = None,
    trainer: options.Trainer = None,
    start: options.Start = None,
    continued: Annotated[
        bool, Option("--continue", help="Begin each point from the policies of the one before.")
    ] = False,
    audit: options.Audit = None,
    seeds: options.Seeds = 1,
    cores: options.Cores = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    resume: options.Resume = False,
    force: options.Force = False,
    allow_imports: options.AllowImports = False,
    details: options.Details = False,
) -> None:
    """Repeat a command over a grid of settings, with agents who learn again at each point."""
    with friendly_errors(ADVICE):
        from training.experiments.sweep import sweep

        if len(grid := dict(map(parse_vary, vary))) < len(vary):
            raise InputError("--vary names one key twice. Give all of its values at once.")
        overrides = overrides_from(sets, {"seed": seed, "trainer": trainer, "audit.enabled": audit}, hold)
        show(sweep(command, scenario, grid, overrides=overrides, continued=continued, **passed_on(locals())), details)


@app.command()
def impulse(
    folder: options.RunFolder,
    shock: Annotated[
        list[str],
        Option(
            metavar="NAME[=VALUE]",
            help="A named shock and its size, by default one standard deviation; a key of [economy] and its value; "
            "or a player and the policy that takes over.",
        ),
    ],
    at: Annotated[
        int | None, Option(help="The first period of the shock, counting from 0. By default, once play has settled.")
    ] = None,
    periods: Annotated[int, Option("--for", help="How many periods it lasts.")] = 1,
    episodes: Annotated[int, Option(help="How many pairs of episodes to play, for each seed.")] = 200,
    percent: Annotated[
        bool, Option("--percent", help="Give responses in per cent of the level without the shock.")
    ] = False,
    out: options.Out = None,
    seed: options.Seed = None,
    allow_imports: options.AllowImports = False,
    resume: options.Resume = False,
    force: options.Force = False,
    details: options.Details = False,
) -> None:
    """Shock a saved run's play, by a named shock, a parameter or a policy, and show the response."""
    with friendly_errors(ADVICE):
        from training.experiments.impulse import impulse

        when: dict[str, Any] = {"at": at, "periods": periods, "episodes": episodes, "seed": seed}
        changes = {text.strip(): None for text in shock if "=" not in text}
        changes |= overrides_from([text for text in shock if "=" in text], {})
        show(impulse(folder, changes, percent=percent, **when, **passed_on(locals())), details)


@app.command()
def estimate(
    scenario: options.Scenario,
    out: options.Out = None,
    seed: options.Seed = None,
    sets: options.Sets = None,
    cores: options.Cores = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    resume: options.Resume = False,
    force: options.Force = False,
    details: options.Details = False,
) -> None:
    """Fit parameters to target moments, by the simulated method of moments."""
    with friendly_errors(ADVICE):
        from training.experiments.estimate import estimate

        overrides = overrides_from(sets, {"seed": seed})
        show(estimate(scenario, overrides=overrides, **passed_on(locals())), details)


@app.command()
def optimize(
    scenario: options.Scenario,
    out: options.Out = None,
    seed: options.Seed = None,
    sets: options.Sets = None,
    preset: options.Preset = None,
    hold: options.Hold = None,
    trainer: options.Trainer = None,
    start: options.Start = None,
    audit: options.Audit = None,
    cores: options.Cores = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    resume: options.Resume = False,
    force: options.Force = False,
    allow_imports: options.AllowImports = False,
    details: options.Details = False,
) -> None:
    """Choose a few parameters of the economy or of a held rule for one player, while the others adapt."""
    with friendly_errors(ADVICE):
        from training.experiments.optimize import optimize

        overrides = overrides_from(sets, {"seed": seed, "trainer": trainer, "audit.enabled": audit}, hold)
        show(optimize(scenario, overrides=overrides, **passed_on(locals())), details)


@app.command()
def benchmark(
    method: options.Methods = None,
    version: Annotated[int, Option(help="1: the built-in economies with exact gains. 2: a game of each kind.")] = 1,
    task: Annotated[list[str] | None, Option(metavar="NAME", help="Run only this task. It may be repeated.")] = None,
    quick: Annotated[bool, Option("--quick", help="Far fewer steps, and two seeds in place of five.")] = False,
    out: options.Out = None,
    seed: Annotated[int, Option(help="The first seed. The benchmark's own is 0, so tune on others.")] = 0,
    cores: options.Cores = None,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    resume: options.Resume = False,
    force: options.Force = False,
    allow_imports: options.AllowImports = False,
    details: options.Details = False,
) -> None:
    """Score methods by their exact gains, on a fixed set of tasks with fixed budgets."""
    with friendly_errors(ADVICE):
        from training.experiments.benchmark import benchmark

        chosen: dict[str, Any] = {"version": version, "tasks": task, "quick": quick, "seed": seed}
        show(benchmark(methods_from(method), **chosen, **passed_on(locals())), details)
