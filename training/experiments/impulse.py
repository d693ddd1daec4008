"""`econ-env impulse`: how a saved run's economy responds to a passing change."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from econ_env.keyed import derive_seed
from econ_env.outside.economy import Outside
from policies.extrapolation import warn_of_extrapolation
from policies.match import Match
from policies.policy import Policy
from policies.profiles import Profile
from policies.shocks import Shock, ShockedMatch
from policies.trajectories import check_recording, record, values_per_episode
from psro.intervals import mean_interval
from psro.jobs import Job, Outcome, in_process
from training.pipeline.publish import noting_warnings, publish_analysis
from training.report.runs import Analysis, Run, open_run
from training.runners.progress import Bars
from training.scenarios.loading import overridden
from training.scenarios.policy_specs import build_for, label_of
from training.storage.analyses import ImpulseResults, claimed_for
from training.storage.inputs import with_copies
from training.storage.journal import Journal
from training.storage.json_files import FORMAT
from training.storage.locking import default_folder

VALUES_PER_JOB = 5_000_000


def impulse(
    run: str | os.PathLike[str] | Run,
    shock: Mapping[str, Any],
    *,
    at: int,
    periods: int = 1,
    episodes: int = 200,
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
        A run, or its folder.
    shock
        Dotted keys of `[economy]` with their new values, or players with the policy that takes over.
    at, periods
        The first period of the shock, counting from 0, and how many it lasts.
    episodes
        How many pairs to play.
    seed
        By default the run's.
    out, allow_imports, resume, force, progress
        As for `run`.

    Returns
    -------
    Analysis
        It has `folder`, `results` and `to_frame()`, which gives the responses with their 95% bands.

    Examples
    --------
    >>> import training
    >>> run = training.run("simulate", "credit", out="runs/shocked", preset="quick")
    >>> response = training.impulse(run, {"firms.shock_mean": 0.1}, at=10, episodes=20).to_frame()
    >>> float(response.query("period < 10")["response"].abs().max())
    0.0
    """
    saved = run if isinstance(run, Run) else open_run(run)
    economy = saved.economy(allow_imports=allow_imports)
    profiles = {method: saved.profile(method, allow_imports=allow_imports) for method in saved.methods}
    if not 0 <= at < economy.horizon or periods < 1 or episodes < 2 or not shock:
        raise InputError(
            f"A shock needs a key, a start from 0 to {economy.horizon - 1}, 1 period or more, and 2 episodes or more."
        )
    check_recording(economy, 1)
    change = _shock(saved, economy, shock, range(at, at + periods))
    seed = saved.results["seed"] if seed is None else seed
    labels = {key: _label(economy, key, value) for key, value in shock.items()}
    source = [saved.manifest, saved.scenario.table(), with_copies(dict(shock), {})]
    identity = {"command": "impulse", "seed": seed, "shock": labels, "at": at, "periods": periods, "episodes": episodes}
    identity["source"] = hashlib.sha256(repr(source).encode()).hexdigest()[:16]
    folder = default_folder(f"{saved.folder.resolve().name}-impulse", latest=resume) if out is None else Path(out)
    if folder.resolve() == saved.folder.resolve():
        raise InputError("The response needs a folder of its own, and --out is the run's.")

    with claimed_for(folder, identity, resume=resume, force=force), Bars(progress) as bars:
        rows, units, journal = [], {}, Journal(folder / "checkpoints", in_process)
        with noting_warnings() as notes:
            for method, profile in profiles.items():
                warn_of_extrapolation(change.economy, profile)
                with bars.bar(f"Response: {method}"):
                    parts = list(journal(_jobs(method, economy, profile, change, episodes, seed)))
                units = parts[0]["units"]
                for name in units:
                    rows += _rows(method, name, [part["responses"][name] for part in parts])
            if not any(row["response"] for row in rows):
                warnings.warn(
                    "Nothing responds to this shock. Some parameters matter only when an episode starts.", stacklevel=2
                )
        results: ImpulseResults = {
            "format": FORMAT,
            "command": "impulse",
            "env": economy.name,
            "seed": seed,
            "shock": labels,
            "first_period": at,
            "periods": periods,
            "episodes": episodes,
            "units": units,
            "notes": notes,
            "rows": rows,
        }
        return publish_analysis(folder, results, "impulse.csv")


def _is_player(economy: Economy, key: str) -> bool:
    return key in economy.roles or key in economy.agents


def _label(economy: Economy, key: str, value: Any) -> str:
    return label_of(value) if _is_player(economy, key) and not isinstance(value, Policy) else f"{value!r:.200}"


def _shock(run: Run, economy: Economy, shock: Mapping[str, Any], periods: range) -> Shock:
    stand_ins, keys = {}, {}
    for key, value in shock.items():
        if _is_player(economy, key):
            stand_ins[key] = value if isinstance(value, Policy) else build_for(economy, key, value)
        else:
            keys[key.removeprefix("economy.")] = value
    if not keys:
        return Shock(periods, economy, stand_ins)
    if isinstance(economy, Outside):
        raise InputError(
            "An outside environment's parameters cannot change within an episode. Replace a policy instead."
        )
    changed = run.scenario.model_copy(update={"economy": overridden(run.scenario.economy, keys)}).make_economy()
    if _form(changed) != _form(economy):
        raise InputError(f"{', '.join(keys)} would change the horizon, the agents or their spaces within an episode.")
    return Shock(periods, changed, stand_ins)


def _form(economy: Economy) -> list[Any]:
    """All that must stay as it is for one economy to take over another's state. Kernels do not check."""

    def shapes(value: Any) -> Any:
        return [shapes(own) for own in value] if isinstance(value, tuple) else getattr(value, "shape", None)

    roles = [(role.name, role.count, role.observation_fields, role.action_space) for role in economy.roles.values()]
    return [economy.horizon, roles, shapes(economy.reset(np.zeros(1, np.uint64)))]


def _jobs(method: str, economy: Economy, profile: Profile, shock: Shock, episodes: int, seed: int) -> list[Job]:
    size = max(VALUES_PER_JOB // values_per_episode(economy), 1)
    return [
        Job(
            f"{method}/{first}",
            partial(_play, economy, profile, shock, min(size, episodes - first), derive_seed(seed, "impulse", first)),
        )
        for first in range(0, episodes, size)
    ]


def _play(economy: Economy, profile: Profile, shock: Shock, episodes: int, seed: int) -> Outcome:
    usual = record(economy, partial(Match, economy, profile), episodes, seed)
    shocked = record(economy, partial(ShockedMatch, economy, profile, shock), episodes, seed)
    length = min(next(iter(own.totals.values())).shape[1] for own in (usual, shocked))
    responses = {name: shocked.totals[name][:, :length] - own[:, :length] for name, own in usual.totals.items()}
    return {"responses": responses, "units": usual.units, "steps": 2 * episodes * length}


def _rows(method: str, name: str, parts: list[Array]) -> list[dict[str, Any]]:
    """Each period's mean over the episodes in which the aggregate is defined both with and without the shock."""
    rows = []
    for period in range(max(part.shape[1] for part in parts)):
        values = np.concatenate([part[:, period] for part in parts if period < part.shape[1]])
        if len(values := values[np.isfinite(values)]) > 1:
            response, low, high = mean_interval(values)
            rows.append(
                {"method": method, "period": period, "variable": name, "response": response, "low": low, "high": high}
            )
    return rows
