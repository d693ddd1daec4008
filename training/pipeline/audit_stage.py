"""Audits one profile of a run, during the run or afterwards."""

from collections.abc import Mapping
from typing import cast

import psro
from econ_env.economy import Economy
from policies.policy import Policy
from policies.profiles import Profile, players
from psro.jobs import Runner
from psro.responses.candidates import Strategies
from psro.responses.oracle import BestResponse
from training.pipeline.entries import audit_entries
from training.runners.meter import Meter
from training.runners.progress import Bars
from training.scenarios.schema import Scenario
from training.storage.results import MethodResults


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


def run_audit(
    economy: Economy,
    profile: Profile,
    strategies: Strategies,
    trainer: BestResponse,
    scenario: Scenario,
    runner: Runner,
    bars: Bars,
    title: str,
) -> tuple[MethodResults, float]:
    """The audit's entries for results.json, and the seconds that its jobs took.

    The key is "audit" for the run's own kind of player, and "audit_agents" or "audit_roles" for the other.
    """
    kind, settings = scenario.audited_players, scenario.audit
    searches = len(players(economy, kind)) * (settings.cold_starts + 3)
    with bars.bar(title, searches + 1) as advance:
        meter = Meter(runner, advance)
        findings = psro.audit(
            economy,
            profile,
            trainer,
            settings,
            players=kind,
            strategies=strategies,
            held=list(scenario.held),
            seed=scenario.seed,
            runner=meter,
        )
    key = "audit" if kind == scenario.players else f"audit_{kind}"
    method = {name: getattr(settings, name) for name in psro.AuditSettings.model_fields}
    method |= {"searches": list(settings.searches), "search_episodes": settings.search_budget(settings.episodes)}
    method |= {"seed": scenario.seed, "trainer": settings.trainer}
    if settings.trainer == "ppo":
        method["ppo"] = scenario.table()["audit"]["ppo"]
    return cast(MethodResults, {key: audit_entries(findings), f"{key}_settings": method}), meter.seconds
