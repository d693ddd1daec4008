"""Decides whether a run may resume, and with what settings.

A run that began under another release's defaults would now get another scenario from the same command. So it keeps
the settings that it saved, and only what the user spelled out is checked against them.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from training.scenarios.loading import STEPS, Source, leaves, load_scenario, overridden, own_table
from training.scenarios.schema import Scenario, completed
from training.storage.inputs import with_copies
from training.storage.json_files import MANIFEST, read_json

DEFAULTS = 4
"""Goes up when a release changes a default, a built-in scenario or a preset. A run.json without it has 1."""

EARLIER_MEANINGS: dict[int, dict[str, Any]] = {
    1: {"psro.searches": [], "psro.tolerance_of": "utility", "psro.constants": 0, "ppo.refine": False},
    2: {"psro.tolerance_of": "utility", "psro.constants": 0, "ppo.refine": False},
}
"""The values that keep a run's meaning, for keys that its defaults did not have."""

SETTINGS = ("psro", "imarl", "egta", "evaluation", "audit", "ppo")


def check_resumable(saved: Scenario, scenario: Scenario, trainer_unknown: bool = False) -> None:
    """Refuse to continue the run of `saved` with another scenario, but for more epochs or a tighter tolerance.

    The first release did not record a trainer that was given as an object, so there it cannot be compared.
    """
    if trainer_unknown:
        warnings.warn("This run did not record its trainer's settings. Resuming takes yours on trust.", stacklevel=2)
        saved = saved.model_copy(update={key: getattr(scenario, key) for key in ("trainer", "ppo", "rllib")})
    if saved.env == scenario.env and leaves(scenario.economy).keys() - leaves(saved.economy).keys():
        saved = saved.model_copy(update={"economy": saved.make_economy().parameters()})  # it has gained one since
    before, now = leaves(with_copies(saved.table(), {})), leaves(scenario.table())
    for key in before | now:
        more_epochs = key == "psro.epochs" and now[key] > before[key]
        is_tighter = key == "solve.tolerance" and now.get(key, 1) < before.get(key, 0)
        if before.get(key) != now.get(key) and not (more_epochs or is_tighter):
            raise InputError(
                f"Cannot resume with a changed scenario: {key} was {before.get(key)!r:.80}, and is now "
                f"{now.get(key)!r:.80}. Only psro.epochs may grow, and solve's tolerance may shrink. Use another "
                "--out, or --force to start again."
            )


def defaults_of(folder: Path) -> int:
    """The defaults under which the run in `folder` began; today's if there is none."""
    if not ((folder / MANIFEST).is_file() and (folder / "scenario.toml").is_file()):
        return DEFAULTS
    return read_json(folder / MANIFEST).get("defaults", 1)


def saved_scenario(folder: Path) -> Scenario:
    return load_scenario(folder / "scenario.toml", EARLIER_MEANINGS.get(defaults_of(folder), {}))


@dataclass(frozen=True)
class Resumed:
    """A command that resumes `folder`, and what the user spelled out for it."""

    folder: Path
    source: Source
    overrides: Mapping[str, Any]

    def settings_kept(self, scenario: Scenario, run: Path = Path(), more: Mapping[str, Any] | None = None) -> Scenario:
        """`scenario` with the own settings of a `run` inside the folder, where the user and `more` leave them out."""
        if defaults_of(folder := self.folder / run) == DEFAULTS:
            return scenario
        settings = self._settings_of(folder, more or {})
        if changed := _changed_keys(scenario, settings):
            warnings.warn(
                f"{folder} began under earlier defaults, and keeps its own {', '.join(changed)}.", stacklevel=2
            )
        return Scenario.parse(self._without_default_steps(scenario) | settings)

    def settings_shared(self, scenario: Scenario, first: Scenario, run: Path, more: Mapping[str, Any]) -> Scenario:
        """For a sweep's point that did not begin under earlier defaults, although the first point, in `run`, did.

        It takes those of that run's tables that differ from what `first` would get today. In the others its budgets
        are its own, since they may depend on what the sweep varies.
        """
        if defaults_of(folder := self.folder / run) == DEFAULTS:
            return scenario
        outdated = {key.partition(".")[0] for key in _changed_keys(first, self._settings_of(folder, {}))}
        settings = self._settings_of(folder, more)
        return Scenario.parse(self._without_default_steps(scenario) | {name: settings[name] for name in outdated})

    def _without_default_steps(self, scenario: Scenario) -> dict[str, Any]:
        """No earlier release had one budget for all methods."""
        return scenario.given() | ({} if STEPS in leaves(self.overrides) else {"compare": None})

    def _settings_of(self, folder: Path, more: Mapping[str, Any]) -> dict[str, Any]:
        saved = saved_scenario(folder).table()
        spelled_out = overridden(own_table(self.source), {**self.overrides, **more})
        return {name: _merged(saved[name], spelled_out.get(name, {})) for name in SETTINGS}


def _changed_keys(scenario: Scenario, settings: Mapping[str, Any]) -> list[str]:
    """The dotted keys in which those tables of `settings` differ from what `scenario` would resolve to."""
    today, kept = completed(scenario, scenario.make_economy()), Scenario.parse(scenario.given() | dict(settings))
    before, now = (leaves({name: own.table()[name] for name in SETTINGS}) for own in (kept, today))
    return [key for key in before | now if before.get(key) != now.get(key)]


def _merged(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(table)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(table.get(key), Mapping)
        merged[key] = _merged(table[key], value) if nested else value
    return merged
