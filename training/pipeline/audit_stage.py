"""Audits one profile of a run, during the run or afterwards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import psro
from econ_env.economy import Economy
from policies import storage
from policies.policy import Policy
from policies.profiles import Profile, players
from psro import budgets
from psro.jobs import Runner
from psro.responses.candidates import Strategies
from psro.responses.oracle import BestResponse
from training.pipeline.entries import audit_entry
from training.pipeline.training_plans import audit_plans, response_entries
from training.report.gains import all_within
from training.runners.meter import Meter
from training.runners.progress import Bars
from training.scenarios.schema import Scenario
from training.storage.results import MethodResults
from training.storage.run_files import deviation_path

SMALL_BUDGET = "its budget was under the default"


def strategies_to_audit(game: Strategies, profiles: Mapping[str, Profile], offered: Strategies) -> Strategies:
    """All that a run has to offer its audit: the game's strategies, IMARL's policies, and the user's."""
    imarl = {role: {"IMARL": policy} for role, policy in profiles.get("imarl", {}).items()}
    given = {
        name: {f"given {label}": policy for label, policy in labelled.items()} for name, labelled in offered.items()
    }
    merged: dict[str, dict[str, Policy]] = {}
    for source in (game, imarl, given):
        for name, labelled in source.items():
            merged.setdefault(name, {}).update(labelled)
    return merged


def _below_default(settings: psro.AuditSettings, economy: Economy) -> dict[str, list[int]]:
    """The budgets for searching that are under the default for this economy, each with that default."""
    default = budgets.for_audit(psro.AuditSettings(), economy)
    pairs = {
        "episodes": [given.episodes for given in (settings, default)],
        "search_episodes": [given.search_budget(given.episodes) for given in (settings, default)],
    }
    return {key: pair for key, pair in pairs.items() if pair[0] < pair[1]}


@dataclass(frozen=True)
class Auditor:
    economy: Economy
    scenario: Scenario  # completed
    trainer: BestResponse
    folder: Path
    bars: Bars

    def audit(
        self, method: str, profile: Profile, strategies: Strategies, runner: Runner, title: str
    ) -> tuple[MethodResults, float]:
        """Save the winning deviations. Return the entries for results.json, and the seconds that the jobs took.

        The key is "audit" for the run's own kind of player, and "audit_agents" or "audit_roles" for the other.
        """
        scenario, kind = self.scenario, self.scenario.audited_players
        settings = scenario.audit
        with self.bars.bar(title, len(players(self.economy, kind)) * (settings.cold_starts + 2) + 1) as advance:
            meter = Meter(runner, advance)
            findings = psro.audit(
                self.economy,
                profile,
                self.trainer,
                settings,
                players=kind,
                strategies=strategies,
                held=list(scenario.held),
                seed=scenario.seed,
                runner=meter,
            )
        return self.kept(method, findings, meter), meter.seconds

    def kept(self, method: str, findings: Mapping[str, psro.Finding], meter: Meter) -> MethodResults:
        """The same for an audit that has been made, with those jobs."""
        scenario, kind, settings = self.scenario, self.scenario.audited_players, self.scenario.audit
        reduced, entries = _below_default(settings, self.economy), {}
        for player, finding in findings.items():
            if reduced and finding.exact is None:
                finding = replace(finding, doubts=(*finding.doubts, SMALL_BUDGET))
            path = deviation_path(self.folder, method, kind, player)
            storage.write(path, finding.policy)
            entries[player] = audit_entry(finding)
            entries[player]["file"] = path.relative_to(self.folder).as_posix()
        used = {name: getattr(settings, name) for name in psro.AuditSettings.model_fields}
        used |= {"searches": list(settings.searches), "search_episodes": settings.search_budget(settings.episodes)}
        used |= {"seed": scenario.seed, "trainer": settings.trainer, "below_default": reduced}
        if settings.trainer == "ppo":
            used["ppo"] = scenario.table()["audit"]["ppo"]
            used["plan"] = response_entries(audit_plans(self.economy, scenario))
        key = "audit" if kind == scenario.players else f"audit_{kind}"
        found: dict[str, Any] = {key: entries, f"{key}_settings": used, f"{key}_notes": dict(meter.notes)}
        if method == "solve" and key == "audit" and scenario.solve:
            found["within_tolerance"] = all_within(entries, scenario.solve.tolerance)
        return cast(MethodResults, found)
