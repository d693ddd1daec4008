"""The trainings of `econ-env reproduce monetary`, and what is measured after each."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

import psro
from econ_env.keyed import derive_seed
from econ_env.monetary.economy import Monetary
from econ_env.monetary.equilibrium import NoEquilibriumError, fundamental_solution
from econ_env.monetary.first_order import AUTHORITIES
from econ_env.monetary.reporting import SCALES
from econ_env.monetary.state import STATES
from policies.basic import Default
from policies.profiles import Profile
from policies.views.held_players import without_held
from training.scenarios.loading import load_scenario, preset_overrides
from training.scenarios.schema import Scenario
from training.studies.monetary.accuracy import errors_on, visits
from training.studies.monetary.facts import mean_outcomes, measure
from training.trainers.ppo.trainer import PPO
from training.trainers.protocol import JointTask

# The audit plays until the discount has run out, so a quick version must discount steeply too.
QUICK = {
    "economy.horizon": 10,
    "economy.discount": 0.9,
    "economy.households.count": 4,
    "economy.firms.count": 4,
    "audit.max_test_episodes": 8,
    "audit.searches": [],
}
FINDING_KEYS = ("gain", "low", "high", "scale", "scale_name", "exact", "deviation", "doubts")


def scenario_for(quick: bool, changes: dict[str, Any] | None = None) -> Scenario:
    return load_scenario("monetary", ({**preset_overrides("quick"), **QUICK} if quick else {}) | (changes or {}))


def _trained(scenario: Scenario, held: Sequence[str], seed: int) -> tuple[Monetary, Profile]:
    economy, fixed = cast(Monetary, scenario.make_economy()), dict.fromkeys(held, Default())
    task = JointTask(without_held(economy, fixed), scenario.imarl.episodes, seed % 2**31)
    return economy, {**{role: trained.policy for role, trained in PPO().train_all(task).items()}, **fixed}


def learn_case(held: Sequence[str], seed: int, quick: bool) -> dict[str, Any]:
    """Everybody learns but the `held` authorities."""
    return measure(*_trained(scenario_for(quick), held, derive_seed(seed, "case", *held)), seed)


def learn_under_taylor_rule(inflation_response: float, seed: int, quick: bool) -> dict[str, Any]:
    """Households and firms learn, and are audited. Every response meets the same seeds."""
    scenario = scenario_for(quick, {"economy.central_bank.inflation_response": inflation_response})
    economy, profile = _trained(scenario, list(AUTHORITIES), derive_seed(seed, "sweep"))
    visited, fundamental = (
        visits(economy, profile, seed),
        fundamental_solution(economy.model, np.zeros((len(STATES),) * 2)),
    )
    findings = psro.audit(economy, profile, PPO(), scenario.audit, players="symmetric", held=AUTHORITIES, seed=seed)
    rows = {"inflation": fundamental.outcomes.inflation, "output_gap": fundamental.outcomes.gap}
    states = visited.totals[:, : len(STATES)]
    found = {
        "inflation_response": inflation_response,
        "means": mean_outcomes(visited),
        "deviations": {name: float(SCALES[name] * visited.column(name).std()) for name in rows},
        "fundamental_deviations": {name: float(SCALES[name] * np.std(states @ row)) for name, row in rows.items()},
        "errors": errors_on(visited, fundamental),
        "audit": {role: {key: getattr(finding, key) for key in FINDING_KEYS} for role, finding in findings.items()},
    }
    try:
        economy.equilibrium(AUTHORITIES)
    except NoEquilibriumError as error:
        return found | {"unique": False, "no_exact_answer": str(error)}
    return found | {"unique": True}
