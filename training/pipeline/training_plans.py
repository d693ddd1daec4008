"""What the built-in trainer will do in a run: for the check of memory, the terminal and results.json."""

from collections.abc import Collection, Mapping
from typing import Any

from econ_env.economy import Economy
from policies.basic import Default
from policies.profiles import Player, held_players, players
from psro.games.episodes import uncut
from psro.responses.crowds import PEERS_IN_AUDIT, as_met_by
from training.scenarios.schema import Scenario
from training.trainers.plan import TrainingPlan, plan_response
from training.trainers.ppo.settings import PPOSettings

ResponsePlans = dict[str, dict[str, TrainingPlan]]  # by role, and then "cold" from nothing or "warm" from a network


def response_plans(
    settings: PPOSettings, economy: Economy, responders: Collection[Player], episodes: int, peer_share: float
) -> ResponsePlans:
    """The players of one role have the same plan."""
    others, plans = dict.fromkeys(economy.roles, Default()), {}
    for role, player in {player.role: player for player in responders}.items():
        met, handed = as_met_by(economy, player, others, peer_share)
        plans[role] = {
            "cold": plan_response(settings, met, handed, episodes),
            "warm": plan_response(settings, met, handed, episodes, started=True),
        }
    return plans


def audit_plans(economy: Economy, scenario: Scenario) -> ResponsePlans:
    """There are none if the audit has another trainer."""
    if scenario.audit.trainer != "ppo":
        return {}
    held = held_players(economy, scenario.audited_players, scenario.held)
    audited = [player for player in players(economy, scenario.audited_players) if player.name not in held]
    return response_plans(scenario.audit.ppo, uncut(economy), audited, scenario.audit.episodes, PEERS_IN_AUDIT)


def check_memory(plans: ResponsePlans) -> None:
    for by_start in plans.values():
        for plan in by_start.values():
            plan.check_memory()


def plan_entry(plan: TrainingPlan) -> dict[str, Any]:
    """With its sentences, so that a report says what this release planned, whichever draws it."""
    return plan.entry() | {"sentences": plan.sentences()}


def response_entries(plans: Mapping[str, Mapping[str, TrainingPlan]]) -> dict[str, Any]:
    return {role: {start: plan_entry(plan) for start, plan in own.items()} for role, own in plans.items()}
