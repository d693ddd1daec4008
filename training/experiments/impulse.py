"""`econ-env impulse`: how a saved run's economy responds to a passing change."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.params import MAX_HORIZON
from econ_env.utils.notes import distinct, noting_warnings, warning_once
from policies.extrapolation import OwnPlay, warn_of_extrapolation
from policies.profiles import Profile
from policies.shocks import Shock, ShockedMatch
from policies.trajectories import check_recording
from training.experiments.workspace import workspace
from training.pipeline.impulses.exact import exact_responses
from training.pipeline.impulses.paired_play import Response, across_seeds, jobs, pooled
from training.pipeline.impulses.pinned import pinned_aggregates
from training.pipeline.impulses.shock_specs import build_shock, labels_of, settled_period
from training.pipeline.impulses.table import tabulate
from training.pipeline.publish import publish_analysis
from training.report.analysis_pages import TITLES
from training.report.runs import Analysis, Run, open_run
from training.scenarios.schema import Scenario
from training.storage.analyses import ImpulseResults
from training.storage.inputs import with_copies
from training.storage.json_files import FORMAT
from training.storage.naming import digest_of, folder_named
from training.storage.results import seeds_by_equilibrium

MAX_EPISODES = 1_000_000


@warning_once()
def impulse(
    run: str | os.PathLike[str] | Run,
    shock: str | Mapping[str, Any],
    *,
    at: int | None = None,
    periods: int = 1,
    episodes: int = 200,
    percent: bool = False,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    allow_imports: bool = False,
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Analysis[ImpulseResults]:
    """The response of each aggregate to a shock, in a saved run's play.

    Each episode is played with and without the shock, on the same draws. Nobody is trained again.

    Parameters
    ----------
    run
        A run, or its folder. If it has several seeds, the bands are across them, and cover the luck of training.
    shock
        Named shocks with the size of an innovation, dotted keys of `[economy]` with their new values, or players with
        the policy that takes over. A name alone, or with None, is an innovation of one standard deviation.
    at, periods
        The first period of the shock, counting from 0, and how many it lasts. By default it comes once play has
        settled.
    episodes
        How many pairs to play, for each seed.
    percent
        Whether to give responses in per cent of the level without the shock, where that level is above 0.
    seed
        By default the run's.
    out, allow_imports, resume, force, progress
        As for `run`.

    Returns
    -------
    Analysis
        It has `folder`, `results` and `to_frame()`, which gives the responses with their 95% bands, and the
        `exact` ones where they are known.

    Examples
    --------
    >>> import training
    >>> run = training.run("simulate", "credit", out="runs/shocked", preset="quick")
    >>> response = training.impulse(run, {"firms.shock_mean": 0.1}, at=10, episodes=20).to_frame()
    >>> float(response.query("period < 10")["response"].abs().max())
    0.0
    """
    saved = run if isinstance(run, Run) else open_run(run)
    if len(groups := seeds_by_equilibrium(saved.results)) > 1:
        raise InputError(
            f"The seeds of {saved.folder} ended at {len(groups)} different equilibria, so a mean response would be "
            f"that of none. Name one folder, such as {saved.folder / f'seed-{groups[0][0]}'}."
        )
    runs = saved.seed_runs() or [saved]
    shock = {shock: None} if isinstance(shock, str) else shock
    economy = saved.economy(allow_imports=allow_imports)
    profiles = {
        method: {each.results["seed"]: each.profile(method, allow_imports=allow_imports) for each in runs}
        for method in saved.methods
    }
    at = settled_period(economy) if at is None else at
    if not 0 <= at < economy.horizon or periods < 1 or not shock:
        raise InputError(f"A shock needs a key, a start from 0 to {economy.horizon - 1}, and 1 period or more.")
    if not 2 <= episodes <= MAX_EPISODES:
        raise InputError(f"episodes must be from 2 to {MAX_EPISODES:,}, not {episodes:,}.")
    check_recording(economy, 1)
    if periods > MAX_HORIZON:
        raise InputError(f"A shock lasts at most {MAX_HORIZON:,} periods, not {periods:,}.")
    with noting_warnings() as first_notes:
        change = build_shock(saved.scenario, economy, shock, range(at, min(at + periods, economy.horizon)))
    seed = saved.results["seed"] if seed is None else Scenario.parse({"seed": seed}).seed
    labels = labels_of(economy, shock, change)
    source = [saved.manifest, saved.scenario.table(), with_copies(dict(shock), {})]
    identity = {"command": "impulse", "seed": seed, "shock": labels, "at": at, "periods": periods, "episodes": episodes}
    identity |= {"percent": True} if percent else {}
    identity["source"] = digest_of(repr(source).encode())
    folder = folder_named(f"{saved.folder.resolve().name}-impulse", out, resume)
    if folder.resolve() == saved.folder.resolve():
        raise InputError("The response needs a folder of its own, and --out is the run's.")

    with workspace(folder, identity, resume=resume, force=force, progress=progress) as work:
        responses = {}
        with noting_warnings() as notes:
            for method, by_seed in profiles.items():
                trainings = []
                with work.bars.bar(f"Response: {method}"):
                    for training, profile in by_seed.items():
                        purpose = (training,) if len(runs) > 1 else ()
                        parts = list(work.journal(jobs(method, economy, profile, change, episodes, seed, purpose)))
                        units = parts[0]["units"]
                        trainings.append(pooled(parts))
                        title = TITLES[method] + "".join(f", seed {number}" for number in purpose)
                        _warn_of_limits(title, economy, profile, change, trainings[-1])
                responses[method] = across_seeds(trainings) if len(runs) > 1 else trainings[0]
            _warn_of_delay(list(responses.values()), change)
            exact = exact_responses(saved, economy, profiles[saved.methods[0]][runs[0].results["seed"]], change)
        table = tabulate(responses, units, exact, economy.benchmarks() if percent and exact else {}, at, percent)
        results: ImpulseResults = {
            "format": FORMAT,
            "command": "impulse",
            "env": economy.name,
            "seed": seed,
            "shock": labels,
            "innovations": list(change.innovations),
            "first_period": at,
            "periods": len(change.periods),
            "episodes": episodes,
            "seeds": [each.results["seed"] for each in runs],
            "units": table.units,
            "notes": distinct([*saved.results.get("warnings", []), *first_notes, *notes]),
            "peaks": table.peaks,
            "rows": table.rows,
        }
        return publish_analysis(folder, results, "impulse.csv")


def _warn_of_limits(
    title: str, economy: Economy, profile: Profile, shock: Shock, responses: Mapping[str, Response]
) -> None:
    """Of what one training's response cannot tell: where it is extrapolation, and where a corner holds it at 0."""
    warn_of_extrapolation(shock.economy, profile)
    shocked = partial(ShockedMatch, economy, profile, shock)
    OwnPlay(economy, profile, shock.periods.start).warn_if_left("The shock", shock.economy, shocked)
    unmoved = [name for name, response in responses.items() if response.is_unmoved(shock.periods.start)]
    if pinned := pinned_aggregates(economy, profile, unmoved):
        reasons = "; ".join(f"{name} ({', '.join(corners):.200})" for name, corners in pinned.items())
        warnings.warn(
            f"{title}: play sits in a corner, so this shock cannot move {reasons}, or only rarely.", stacklevel=3
        )


def _warn_of_delay(responses: Sequence[Mapping[str, Response]], shock: Shock) -> None:
    moved = [int(period) for method in responses for each in method.values() for period in each.moved.nonzero()[0][:1]]
    if not moved:
        warnings.warn(
            "Nothing responds to this shock. Some parameters matter only when an episode starts.", stacklevel=3
        )
    elif min(moved) > shock.periods.start:
        warnings.warn(
            f"The shock begins in period {shock.periods.start}, and no aggregate responds until period {min(moved)}. "
            "What is decided in one period may take effect in a later one.",
            stacklevel=3,
        )
