"""How much of the exact gain the audit finds, in every game that has one: python -m benchmarks.audit [scenario ...]

The audit gets no fixed rule, since some of those are the answer, and it is not told the exact gain.
"""

import math
import sys
from collections.abc import Iterator
from unittest import mock

import psro
import training
from benchmarks.timing import print_table
from econ_env.economy import Economy
from policies.catalog import default_profile
from policies.profiles import Profile, players
from policies.stationary import exact_gain
from psro.exploitability.wording import percent
from training.scenarios.loading import load_scenario
from training.scenarios.schema import Scenario

SCENARIOS = ("savings", "beliefs", "market-game", "life_cycle", "aiyagari", "pricing", "auction", "sales")
BUDGET_SHARES = (0.02, 0.2)  # of the scenario's, for profiles far from equilibrium and near it


def profiles(scenario: Scenario, economy: Economy) -> Iterator[tuple[str, Profile]]:
    yield "the default rule", default_profile(economy, {})
    for share in BUDGET_SHARES:
        task = training.JointTask(economy, int(share * scenario.imarl.fitted(economy).episodes), scenario.seed)
        trained = training.PPO().train_all(task)
        yield f"PPO on {share:.0%} of its budget", {role: own.policy for role, own in trained.items()}


def rows(name: str) -> Iterator[list[str]]:
    scenario = load_scenario(name, {"audit.fixed_rules": False})
    economy = scenario.make_economy()
    (player,) = players(economy, "symmetric")
    for label, profile in profiles(scenario, economy):
        if (exact := exact_gain(economy, profile, player)) is None:
            continue
        with mock.patch("psro.games.scales.exact_gain", return_value=None):
            (found,) = psro.audit(economy, profile, training.PPO(), scenario.audit, players="symmetric").values()
        shares = [percent(amount / found.scale) for amount in (exact, found.gain)]
        shares.append(f"{percent(found.limit / found.scale)}, {found.limit_kind}" if found.limit < math.inf else "none")
        covered = exact <= max(found.gain, 0) + found.limit
        yield [f"`{name}`", label, *shares, "yes" if covered else "no", "inconclusive" if found.inconclusive else ""]


if __name__ == "__main__":
    columns = ["scenario", "profile", "exact gain", "found", "limit", "covers the rest", "doubts"]
    print_table(columns, (row for name in sys.argv[1:] or SCENARIOS for row in rows(name)))
