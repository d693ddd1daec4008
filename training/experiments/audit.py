"""Audits a run that has been saved."""

import contextlib
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from econ_env.errors import InputError
from econ_env.utils.notes import warning_once
from policies.atomic import write_atomically
from policies.encoding import refuse_import
from policies.profiles import check_symmetric, held_players
from psro.jobs import Runner
from psro.responses.oracle import best_response_of
from training.experiments.run import run
from training.pipeline.across_seeds import summarise
from training.pipeline.audit_stage import Auditor, strategies_to_audit
from training.pipeline.gain_curves import add_audit
from training.pipeline.plan import SMALL_WORK, audit_work, check_player_count
from training.pipeline.publish import publish
from training.pipeline.training_plans import audit_plans, check_memory
from training.pipeline.unused_settings import unused_by_audit, warn_of_unused
from training.report.runs import Run, open_run
from training.runners.choice import open_runner
from training.runners.meter import timed
from training.runners.progress import Bars
from training.scenarios.loading import load_scenario, preset_overrides, scenario_names
from training.scenarios.policy_specs import build_strategies, names_in
from training.scenarios.schema import completed
from training.scenarios.trainer_specs import describe_auditor, make_auditor
from training.storage.json_files import MANIFEST, write_json
from training.storage.locking import locked
from training.storage.naming import folder_for
from training.storage.results import COMMANDS, METHODS, Results, seeds_by_equilibrium
from training.storage.together import commit, uninterrupted, waiting_room
from training.trainers.protocol import Trainer


@warning_once()
def audit(
    folder: str | os.PathLike[str] | Mapping[str, Any],
    *,
    policies: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    preset: str | None = None,
    trainer: Trainer | None = None,
    out: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    allow_imports: bool = False,
    progress: bool = False,
) -> Run:
    """Audit a finished run, or given policies in a scenario, and write the findings to its results and report.

    Parameters
    ----------
    folder
        A run folder; or a scenario, which gets a new one.
    policies
        With a scenario, policies or their files by role or agent. Anyone left out follows the fixed rule.
    overrides
        Changes by dotted key. For a run, only to `seed` and the tables `audit` and `rllib`, and `ppo` is short for
        `audit.ppo`.
    preset
        "quick" for small budgets, to try things out. "thorough" leaves an audit as it is.
    trainer
        The audit's learner, in place of the one that the scenario names.
    out
        Where to write. A run is copied there, and the original stays as it is.
    cores, workers, ray_address, progress
        As for `run`.
    allow_imports
        Whether to import the modules that saved files name.

    Returns
    -------
    Run

    Examples
    --------
    >>> import training
    >>> run = training.run("simulate", "credit", out="runs/audited", preset="quick")
    >>> training.audit(run.folder).results["simulate"]["audit"]["firm"]["gain"] > 0
    True
    """
    budgets = preset_overrides(preset) if preset else {}
    overrides = dict(overrides or {})
    is_scenario = _is_scenario(folder, bool(policies))
    read = ("audit.", "evaluation.recorded_episodes") if is_scenario else ("audit.",)
    if preset and not (budgets := {key: value for key, value in budgets.items() if key.startswith(read)}):
        warn_of_unused({"--preset": "it leaves the audit's budgets as they are"}, "audit")
    overrides = budgets | overrides
    if is_scenario:
        options = {"cores": cores, "workers": workers, "ray_address": ray_address, "progress": progress}
        return _audit_scenario(folder, policies or {}, overrides, trainer, out, allow_imports=allow_imports, **options)
    if policies:
        raise InputError(f"{folder} is a run, with policies of its own. To audit others, name its scenario.toml.")
    folder = cast("str | os.PathLike[str]", folder)
    for key in overrides:
        if key.split(".")[0] not in ("seed", "audit", "ppo", "rllib"):
            raise InputError(f"An audit cannot change {key}: only seed, audit.*, ppo.* and rllib.*.")
    overrides = {f"audit.{key}" if key.split(".")[0] == "ppo" else key: value for key, value in overrides.items()}
    saved = open_run(folder)
    audits = [_Audit(own, overrides, trainer, allow_imports) for own in saved.seed_runs() or [saved]]
    small = sum(audit_work(own.economy, own.scenario) for own in audits) < SMALL_WORK
    with open_runner(workers, ray_address, cores, small) as runner, Bars(progress) as bars:
        target = saved.folder if out is None else _copy(saved.folder, Path(out))
        places = [Path(own.name) for own in audits] if "seeds" in saved.results else [Path()]
        with contextlib.ExitStack() as held:
            for place in dict.fromkeys([Path(), *places]):
                held.enter_context(locked(target / place))
            room = held.enter_context(waiting_room(target))
            found = {
                place: own.made(open_run(target / place).results, room / place, runner, bars)
                for place, own in zip(places, audits, strict=True)
            }
            if "seeds" in saved.results:
                found[Path()] = summarise(list(found.values()), seeds_by_equilibrium(saved.results))
            for place, results in found.items():
                write_json(room / place / "results.json", results)
            with uninterrupted():
                commit(target)
                for place, results in found.items():
                    publish(target / place, results)
    return open_run(target)


def _is_scenario(source: Any, policies_given: bool) -> bool:
    if isinstance(source, Mapping) or os.path.isfile(source):
        return isinstance(source, Mapping) or Path(source).suffix == ".toml"
    return os.fspath(source) in scenario_names() and (policies_given or not os.path.isdir(source))


def _audit_scenario(
    source: Any,
    policies: Mapping[str, Any],
    overrides: dict[str, Any],
    trainer: Trainer | None,
    out: Any,
    **options: Any,
) -> Run:
    """Play the given policies into a new run folder, and audit them."""
    source = os.fspath(source) if isinstance(source, os.PathLike) else source
    out = folder_for(source, "audit", out)
    overrides |= {f"policies.{player}": spec for player, spec in policies.items()}
    finished = run("simulate", source, out=out, overrides=overrides | {"audit.enabled": trainer is None}, **options)
    return finished if trainer is None else audit(finished.folder, trainer=trainer, **options)


def _copy(source: Path, target: Path) -> Path:
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} already exists. Choose a new folder for the audited copy.")
    if target.resolve().is_relative_to(source.resolve()):
        raise InputError(f"The copy cannot go inside the run itself, {source}.")
    with locked(target):
        shutil.copytree(source, target, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".lock", MANIFEST))
        for manifest in sorted(source.rglob(MANIFEST), key=lambda path: -len(path.parts)):
            write_atomically(target / manifest.relative_to(source), manifest.read_bytes())  # last: now it is whole
    return target


class _Audit:
    """The audit of one seed's run. Making it opens and checks everything; `made` does the work."""

    def __init__(self, saved: Run, overrides: Mapping[str, Any], trainer: Trainer | None, allow_imports: bool) -> None:
        self.name = saved.folder.name
        self.economy = saved.economy(allow_imports=allow_imports)
        self.scenario = completed(load_scenario(saved.folder / "scenario.toml", overrides), self.economy)
        check_player_count(self.economy, self.scenario.audited_players)
        if trainer is None:
            named = {"audit.trainer": self.scenario.audit.trainer}
            if self.scenario.audit.trainer == "rllib":
                named["rllib.config"] = self.scenario.rllib.config or ""
            for key, name in named.items():
                refuse_import(name, allow_imports or key in overrides, saved.folder)
        else:
            self.scenario = describe_auditor(self.scenario, trainer)
        check_memory(audit_plans(self.economy, self.scenario))
        warn_of_unused(unused_by_audit(self.scenario, overrides, trainer is not None), "audit")
        self.trainer = best_response_of(make_auditor(self.scenario) if trainer is None else trainer)
        self.profiles = {method: saved.profile(method, allow_imports=allow_imports) for method in saved.methods}
        for profile in self.profiles.values() if self.scenario.audited_players == "symmetric" else ():
            check_symmetric(self.economy, profile, self.scenario.held)
        held_players(self.economy, self.scenario.audited_players, self.scenario.held)
        for player, specs in self.scenario.audit.strategies.items():
            named_now = bool({"audit", "audit.strategies", f"audit.strategies.{player}"} & overrides.keys())
            for name in names_in(specs):
                refuse_import(name, allow_imports or named_now, saved.folder)
        offered = build_strategies(self.economy, self.scenario.audit.strategies)
        self.strategies = strategies_to_audit(saved.strategies(allow_imports=allow_imports), self.profiles, offered)

    def made(self, results: Results, folder: Path, runner: Runner, bars: Bars) -> Results:
        """The run's `results` with this audit's findings, whose deviations are written to `folder`."""
        auditor = Auditor(self.economy, self.scenario, self.trainer, folder, bars)
        for method in COMMANDS[results["command"]]:
            title = f"Seed {self.scenario.seed}: audit of {METHODS[method]}"
            entries, seconds = auditor.audit(method, self.profiles[method], self.strategies, timed(runner), title)
            add_audit(results[method], entries)
            results["timings"][method]["audit"] = seconds
        return results
