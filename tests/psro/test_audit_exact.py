"""The audit in `macro-v0`, against the exact best response.

Without shocks and against deterministic opponents, the best timetable is a best response. Over a few quarters,
all timetables can be played.
"""

import itertools

import numpy as np
import pytest

import econ_env
import policies
import psro
from policies.match import Match
from training import PPO
from training.trainers.ppo.learner import new_layers

pytestmark = pytest.mark.slow

SMALL_GRIDS = {"hours_grid": [0, 480], "goods_grid": [0, 12, 24]}
ECONOMIES = {
    "one firm": {
        "horizon": 4,
        "households": {"count": 1, "savings_weight": 1.0, "credit_limit": 0, "goods_grid": [0, 12, 24]},
        "firms": {"count": 1, "shock_std": 0, "labor_elasticity": 1.0, "price_grid": [188, 322, 456]},
        "government": {"credit_grid": [1]},
    },
    "a cartel of two": {
        "horizon": 3,
        "households": {"count": 1, "skills": [[2, 1]], "credit_limit": 0, **SMALL_GRIDS},
        "firms": {"shock_std": 0, "wage_grid": [7.25, 32.06, 56.87], "price_grid": [188, 456]},
    },
}
# Hardly any training, since the searches without gradients should do this alone.
SETTINGS = psro.AuditSettings(episodes=20, search_episodes=24000, cold_starts=1, selection_episodes=20, test_episodes=2)


def deterministic_profile(economy, seed):
    """Random greedy networks, which react to what they see. Every other profile has households who work and buy."""
    generator, profile = np.random.default_rng(seed), {}
    for name, role in economy.roles.items():
        layers = new_layers([len(role.observation_fields), 16, sum(role.choices)], 3.0, generator)
        profile[name] = policies.Neural(layers=layers, greedy=True)
    if seed % 2:
        profile["household"] = policies.Constant(action=economy.roles["household"].action_bounds[1].tolist())
    return profile


def rewards_of_all_timetables(economy, profile, role):
    """Discounted rewards `[timetable, quarter]`."""
    actions = np.array(list(itertools.product(*map(range, role.choices * role.count))))
    tables = np.indices([len(actions)] * economy.horizon).reshape(economy.horizon, -1)
    match = Match(economy, profile, np.zeros(tables.shape[1], np.uint64))
    rewards = []
    for quarter, chosen in enumerate(tables):
        match.step({role.name: actions[chosen].reshape(len(chosen), role.count, -1)})
        rewards.append((match.rewards[role.name] * role.discounts**quarter).sum(axis=1))
    return np.transpose(rewards)


def check_the_audit(economy, profile, seed):
    findings = psro.audit(economy, profile, PPO().best_response, SETTINGS, seed=seed)
    for role in economy.roles.values():
        found = findings[role.name]
        exact = rewards_of_all_timetables(economy, profile, role).sum(axis=1).max() - found.utility
        assert 0.95 * exact - 1e-9 <= found.gain <= exact + 1e-9, role.name


def cost_of_short_sight(economy, profile, role):
    """A wage is set a quarter ahead, so a short-sighted player looks at two quarters."""
    rewards = rewards_of_all_timetables(economy, profile, economy.roles[role])
    soon, total = rewards[:, :2].sum(axis=1), rewards.sum(axis=1)
    return total.max() - total[soon >= soon.max() - 1e-12].max()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", ECONOMIES)
def test_the_audit_recovers_95_percent_of_the_exact_gain(name, seed):
    economy = econ_env.make("macro-v0", **ECONOMIES[name])
    check_the_audit(economy, deterministic_profile(economy, seed), seed)


def test_those_profiles_include_ones_where_a_household_should_give_up_reward_for_later():
    economy = econ_env.make("macro-v0", **ECONOMIES["one firm"])
    assert max(cost_of_short_sight(economy, deterministic_profile(economy, n), "household") for n in range(6)) > 0.1


def test_it_finds_a_wage_that_pays_off_only_through_savings_that_the_firm_cannot_see():
    households = {"count": 1, "hours_grid": [0, 40], "goods_grid": [0, 6, 24]}
    economy = econ_env.make("macro-v0", **ECONOMIES["one firm"] | {"households": households})
    savings = economy.roles["household"].observation_fields.index("savings")

    def thrifty(seen):  # it buys only after two quarters of high wages
        return [1, 2 * int(seen[savings] > 0.75)]

    profile = dict.fromkeys(economy.roles, policies.make("default"))
    profile["household"] = policies.from_function(thrifty, batched=False)
    assert cost_of_short_sight(economy, profile, "firm") > 0.1
    check_the_audit(economy, profile, 0)
