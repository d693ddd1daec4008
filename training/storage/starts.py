"""Finds the earlier policies that a training begins from: in a finished run, or in the folder that is resumed."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from econ_env.economy import Economy, Role
from econ_env.errors import InputError
from policies.encoding import refuse_import
from training.scenarios.policy_specs import names_in
from training.scenarios.schema import StartProfile, StartTable
from training.storage.inputs import with_copies
from training.storage.results import method_results
from training.storage.resuming import saved_scenario
from training.storage.run_files import policy_path
from training.storage.saved_run import SavedRun


@dataclass(frozen=True)
class Wanted:
    """What a new run needs of its start."""

    env: str  # as its scenario names it
    economy: Economy
    roles: Collection[str]  # in which somebody learns
    methods: Sequence[str]  # that train
    seeds: Sequence[int]
    allow_imports: bool


def method_for(method: str, available: Sequence[str]) -> str:
    """A method begins from its namesake, or else from the only one that there is."""
    return method if method in available else available[0]


def _misfit(before: Role, now: Role) -> str | None:
    """Why a policy for the role as it was cannot act for the role as it is."""
    for kind, old, new in (
        ("observations", before.observation_fields, now.observation_fields),
        ("actions", before.action_fields, now.action_fields),
    ):
        if old != new:
            changes = {
                "only there": [field for field in old if field not in new],
                "only here": [field for field in new if field not in old],
            }
            words = [f"{where}: {', '.join(fields):.200}" for where, fields in changes.items() if fields]
            return f"has other {kind} ({'; '.join(words) or 'they are in another order'})"
    if before.choices != now.choices:
        return f"has other actions ({before.action_space} there, and {now.action_space} here)"
    return None


def check_fit(before: Economy, now: Economy, roles: Collection[str]) -> None:
    """Refuse policies from `before` for those `roles` of `now`, unless they observe and do the same things."""
    shared = [name for name in roles if name in before.roles]
    if not shared:
        raise InputError(
            f"it has none of the roles that learn here. It has {', '.join(before.roles):.200} in {before.name}, and "
            f"this run needs {', '.join(roles):.200} in {now.name}."
        )
    for name in shared:
        old, new = before.roles[name], now.roles[name]
        if misfit := _misfit(old, new):
            raise InputError(f"{name} {misfit}.")
        if old.action_grids != new.action_grids or not np.array_equal(old.action_bounds, new.action_bounds):
            warnings.warn(
                f"The actions of {name} have another range than in the run that it begins from. A network's play is "
                "stretched to the new one.",
                stacklevel=2,
            )


def _check_seeds(available: Collection[int | None], wanted: Sequence[int]) -> None:
    if None not in available and (missing := [seed for seed in wanted if seed not in available]):
        listed = ", ".join(map(str, sorted(seed for seed in set(available) if seed is not None)))
        raise InputError(
            f"each seed begins from the same seed there, and it has no seed {missing[0]}, only {listed:.200}. Use "
            "those seeds, or name one seed-* folder for all to begin from."
        )


def _table_of(folder: Path, source: str, wanted: Wanted) -> StartTable:
    """The files of the final policies of the run in `folder`."""
    run = SavedRun.open(folder)
    before = run.economy(allow_imports=wanted.allow_imports or run.scenario.env == wanted.env)
    check_fit(before, wanted.economy, wanted.roles)
    by_seed: dict[int | None, SavedRun] = {own.results["seed"]: own for own in run.seed_runs()} or {None: run}
    profiles = []
    for seed, own in by_seed.items():
        for method, results in method_results(own.results).items():
            files = {name: str(policy_path(own.folder, method, name)) for name in results["profile"]}
            profiles.append(StartProfile(method=method, seed=seed, policies=files))
    return StartTable(source=source, profiles=profiles)


def narrowed(table: StartTable, methods: Sequence[str], seeds: Sequence[int]) -> StartTable:
    """`table` with only the profiles that those methods and seeds begin from."""
    _check_seeds([profile.seed for profile in table.profiles], seeds)
    kept = []
    for seed in dict.fromkeys(profile.seed for profile in table.profiles):
        if seed is None or seed in seeds:
            own = {profile.method: profile for profile in table.profiles if profile.seed == seed}
            kept += [own[name] for name in dict.fromkeys(method_for(method, list(own)) for method in methods)]
    return table.model_copy(update={"profiles": kept})


def read_start(given: StartTable, wanted: Wanted) -> StartTable:
    """`given`, with a file for each policy in place of the run that it may name."""
    try:
        table = _table_of(Path(given.run), given.source or given.run, wanted) if given.run else given
        return narrowed(table, wanted.methods, wanted.seeds)
    except InputError as error:
        raise InputError(f"Cannot begin from {given.label}: {error}") from None


def _contents(table: StartTable) -> Any:
    """The same for the same policies, wherever their files are."""
    return with_copies([dict(profile) for profile in table.profiles], {})


def resumed_start(given: StartTable | None, wanted: Wanted, folder: Path) -> StartTable | None:
    """The start with which the run in `folder` began. The run that it came from need not be there any more."""
    saved = saved_scenario(folder).start
    if given is None:
        for profile in saved.profiles if saved else ():
            for name in names_in(list(profile.policies.values())):
                refuse_import(name, wanted.allow_imports, folder)
        return saved
    if saved is None:
        raise InputError(
            f"Cannot resume {folder} from {given.label}: it began from nothing. Leave out --start, or use --force to "
            "start again."
        )
    if given.run and not Path(given.run).exists() and Path(given.run).resolve() == Path(saved.source).resolve():
        return resumed_start(None, wanted, folder)
    advice = "Leave out --start to go on from its own copies, or use --force to start again."
    try:
        is_same = _contents(read_start(given, wanted)) == _contents(saved)
    except InputError as error:
        raise InputError(f"Cannot resume {folder}, which began from {saved.label}. {error} {advice}") from None
    if not is_same:
        raise InputError(
            f"Cannot resume {folder} with another start: it began from {saved.label}, and {given.label} now holds "
            f"other policies. {advice}"
        )
    return saved
