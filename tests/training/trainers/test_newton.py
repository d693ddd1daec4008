"""The precise stage for continuous actions, against closed forms."""

import numpy as np
import pytest
from gymnasium import spaces

import econ_env
import policies
import psro
from policies.stationary import decisions, exact_gain
from tests.toys import GuessParams, State, Toy
from training import PPO, JointTask
from training.studies.monetary.accuracy import errors
from training.trainers.newton.refinement import PROBE_NOISES
from training.trainers.rollouts.twins import explore, jumps

pytestmark = pytest.mark.slow

SIGNS = np.linspace(0.05, 0.95, 19, dtype=np.float32)


def rule_of(economy, policy, place=0):
    player = policies.players(economy)[place]
    return decisions(economy, player, policy, 0)(SIGNS[:, None, None]).ravel()


class Duopoly(econ_env.Economy):
    """Cournot competition with a demand of 8 to 12 that both firms see. Each makes a third of it."""

    params_type = GuessParams

    def make_roles(self):
        fields = {"observation_fields": ("demand",), "action_fields": ("quantity",), "default_action": (0,)}
        return [econ_env.Role(name="firm", count=2, action_space=spaces.Box(0, 8, (1,)), **fields)]

    def reset(self, keys):
        return State(keys, np.zeros(1, int), np.zeros(len(keys)))

    def observe(self, state):
        return {"firm": self.draws(state, "demand").repeat(2, axis=1)[..., None].astype(np.float32)}

    def advance(self, state, actions):
        made = actions["firm"][..., 0]
        profit = made * (8 + 4 * self.draws(state, "demand") - made.sum(axis=1, keepdims=True))
        state.period[0] += 1
        return {"firm": self.params.wage + self.params.prize * profit}


def test_two_rivals_reach_cournots_equilibrium_and_not_the_competitive_one_whatever_the_rewards_units():
    rules = []
    for unit, zero in ((1, 0), (1e-3, 5)):
        economy = Duopoly(horizon=20, prize=unit, wage=zero)
        rules.append(rule_of(economy, PPO().train_all(JointTask(economy, 8000, 0))["firm"].policy))
    np.testing.assert_allclose(rules, [(8 + 4 * SIGNS) / 3] * 2, rtol=0.003)


class Chase(Duopoly):
    """The seeker wants to follow the hider, who wants to go the other way. Their best responses circle outwards."""

    REACH = 3.7

    def make_roles(self):
        fields = {"observation_fields": ("sign",), "action_fields": ("place",), "default_action": (0,)}
        return [
            econ_env.Role(name=name, count=1, action_space=spaces.Box(-1, 1, (1,)), **fields)
            for name in ("seeker", "hider")
        ]

    def observe(self, state):
        return dict.fromkeys(self.roles, self.draws(state, "sign")[..., None].astype(np.float32))

    def advance(self, state, actions):
        seeker, hider, sign = actions["seeker"][..., 0], actions["hider"][..., 0], self.draws(state, "sign")
        state.period[0] += 1
        return {"seeker": -((seeker - self.REACH * hider) ** 2), "hider": -((hider + self.REACH * seeker - sign) ** 2)}


def test_players_whose_best_responses_circle_still_meet_at_the_equilibrium():
    economy = Chase(horizon=20)
    trained = PPO().train_all(JointTask(economy, 20_000, 0))
    hider = SIGNS / (1 + Chase.REACH**2)
    for place, (role, exact) in enumerate({"seeker": Chase.REACH * hider, "hider": hider}.items()):
        rule = rule_of(economy, trained[role].policy, place)
        np.testing.assert_allclose(rule, exact, atol=5e-4)  # the rules keep a noise of 1e-4


def test_four_roles_learn_the_monetary_equilibrium_where_plain_steps_would_spiral_away_from_it():
    economy = econ_env.make(
        "monetary-v0",
        households={"labor_curvature": 2},
        firms={"adjustment_cost": 60},
        central_bank={"inflation_response": 2},
        shocks={"cost": {"persistence": 0.7}},
    )
    trained = PPO().train_all(JointTask(economy, 16_000, 0))
    found = errors(economy, {role: result.policy for role, result in trained.items()})
    limits = {"inflation": 0.05, "gap": 0.05, "stance": 0.1, "purchases": 0.1, "deficit": 0.2}
    assert all(found[name] < limit for name, limit in limits.items()), found


class Bent(Toy):
    params_type, space = GuessParams, spaces.Box(0, 2, (1,))

    def sign(self, state):
        return self.draw(state)

    def pay(self, state, action):
        return -((action - 1 - 0.5 * np.sin(5 * self.draw(state))) ** 2)


def test_it_improves_a_best_response_that_is_not_linear():
    economy = Bent(horizon=20)
    task = psro.ResponseTask(economy, policies.players(economy)[0], {}, 8000, 0)
    rough, precise = (rule_of(economy, PPO(refine=refine).best_response(task).policy) for refine in (False, True))
    errors = [np.sqrt(np.square(rule - 1 - 0.5 * np.sin(5 * SIGNS)).mean()) for rule in (rough, precise)]
    assert errors[1] < min(0.005, errors[0] / 2)


def test_its_responses_bring_psro_to_the_equilibrium_although_the_payoff_jumps():
    economy, settings = econ_env.make("auction-v0"), psro.Settings(epochs=4)
    (bidder,) = policies.players(economy, "symmetric")
    results = (psro.run(economy, PPO(), settings, players="symmetric", seed=seed) for seed in range(3))
    gains = [exact_gain(economy, result.profile, bidder) for result in results]
    assert np.median(gains) < 0.02 * economy.benchmarks()["profit"], gains


@pytest.mark.parametrize(("name", "expected"), [("auction-v0", True), ("savings-v0", False), ("monetary-v0", False)])
def test_a_payoff_that_jumps_is_told_from_one_that_is_smooth_or_kinked(name, expected):
    economy = econ_env.make(name)
    trained = PPO(refine=False).train_all(JointTask(economy, 40, 0))
    rules = {player: trained[player.name].policy for player in policies.players(economy)}
    families = 2000 // economy.horizon
    narrow, wide = (explore(economy, {}, rules, families, 0, noise, as_team=False)[0] for noise in PROBE_NOISES)
    assert any(jumps(narrow[player], wide[player]) for player in rules) == expected


def test_it_counts_what_an_action_does_to_the_future():
    economy = econ_env.make("savings-v0")
    policy = PPO().train_all(JointTask(economy, 2000, 0))["consumer"].policy
    gaps = economy.gaps("consumer", decisions(economy, policies.players(economy)[0], policy, 0))
    assert gaps["sacrifice_value"] < 0.003
