"""The actor-critic for continuous actions, against closed forms."""

import dataclasses

import numpy as np
import pytest
from gymnasium import spaces

import econ_env
import policies
import psro
from policies.stationary import Decisions, exact_gain
from tests.regulator import Regulator
from tests.toys import GuessParams, State, Toy
from training import PPO, JointTask
from training.studies.monetary.accuracy import errors

pytestmark = pytest.mark.slow

SIGNS = np.linspace(0.05, 0.95, 19, dtype=np.float32)


def rule_of(economy, policy, place=0):
    player = policies.players(economy)[place]
    return Decisions(economy, player, policy, 0)(SIGNS[:, None, None]).ravel()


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
        np.testing.assert_allclose(rule, exact, atol=5e-4)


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
    seeds = range(7)  # about one seed in seven ends far from the equilibrium
    results = (psro.run(economy, PPO(), settings, players="symmetric", seed=seed) for seed in seeds)
    gains = [exact_gain(economy, result.profile, bidder) for result in results]
    assert np.median(gains) < 0.02 * economy.benchmarks()["profit"], gains


def test_it_counts_what_an_action_does_to_the_future():
    economy = econ_env.make("savings-v0")
    (consumer,), sacrifices = policies.players(economy), []
    for seed in range(7):  # about one seed in seven ends above the bound
        policy = PPO().train_all(JointTask(economy, 8000, seed))["consumer"].policy
        sacrifices.append(economy.gaps("consumer", Decisions(economy, consumer, policy, 0))["sacrifice_value"])
    assert np.median(sacrifices) < 0.003, sacrifices


def test_a_rule_with_forty_fields_comes_near_the_riccati_solution():
    economy = Regulator(stocks=40)
    trained = PPO().train_all(JointTask(economy, 4000, 0))["planner"]
    rough = PPO(refine=False).train_all(JointTask(economy, 4000, 0))["planner"]
    losses = [economy.excess_loss(own.policy) for own in (trained, rough)]
    assert losses[0] < min(0.005, losses[1] / 2), losses


class Cornered(Bent):
    """The best action has one kink, and a parameter says where."""

    def best(self, sign):
        return 0.5 + 2 * np.maximum(sign - self.params.level, 0)

    def pay(self, state, action):
        return -((action - self.best(self.draw(state))) ** 2)


def test_a_kink_is_found_and_follows_the_economy_from_an_earlier_start():
    first, second = Cornered(horizon=20, level=0.6), Cornered(horizon=20, level=0.7)
    start = PPO().train_all(JointTask(first, 4000, 0))["agent"].policy
    continued = PPO().train_all(JointTask(second, 2000, 1, start={"agent": start}))["agent"].policy
    np.testing.assert_allclose(rule_of(first, start), first.best(SIGNS), atol=0.01)
    np.testing.assert_allclose(rule_of(second, continued), second.best(SIGNS), atol=0.01)


def test_it_begins_from_a_policy_that_is_no_network():
    economy = Duopoly(horizon=20)
    start = policies.Mixture(members=[policies.Constant(action=(own,)) for own in (3.0, 3.5)], weights=(0.5, 0.5))
    trained = PPO().train_all(JointTask(economy, 4000, 0, start={"firm": start}))["firm"]
    np.testing.assert_allclose(rule_of(economy, trained.policy), (8 + 4 * SIGNS) / 3, rtol=0.01)


class Oligopoly(Duopoly):
    """Among twenty firms, plain damped best responses overshoot further in every round."""

    def make_roles(self):
        return [dataclasses.replace(super().make_roles()[0], count=20, action_space=spaces.Box(0, 2, (1,)))]

    def observe(self, state):
        return {"firm": super().observe(state)["firm"][:, :1].repeat(20, axis=1)}


def test_many_rivals_who_overshoot_each_other_still_reach_cournots_equilibrium():
    economy = Oligopoly(horizon=20)
    policy = PPO().train_all(JointTask(economy, 4000, 0))["firm"].policy
    np.testing.assert_allclose(rule_of(economy, policy), (8 + 4 * SIGNS) / 21, rtol=0.02)
