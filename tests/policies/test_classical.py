"""Roth-Erev and Q-learning against worked examples, and in economies that they were not written for."""

import math

import numpy as np
import pytest
from gymnasium import spaces
from pettingzoo import ParallelEnv

import econ_env
import policies
from policies.classical.q_learning import revise
from policies.classical.roth_erev import draw_decision, reinforce
from policies.classical.tables import best
from policies.match import make_seat
from policies.profiles import find_player

LEARNERS = ["roth_erev", "q_learning"]


class Signal(ParallelEnv):
    """Somebody else's environment. It shows 0 and 1 in turn, and pays for the action that `wanted` names."""

    possible_agents, metadata = ["player"], {"name": "signal"}

    def __init__(self, space, wanted=None):
        self.space, self.wanted = space, wanted

    def observation_space(self, agent):
        return spaces.Box(0, 1, (1,))

    def action_space(self, agent):
        return self.space

    def reset(self, seed=None, options=None):
        self.agents, self.period = ["player"], 0
        return {"player": np.zeros(1)}, {"player": {}}

    def step(self, actions):
        reward = float(np.mean(actions["player"] == self.wanted(self.period % 2)))
        self.period += 1
        self.agents = ["player"] * (self.period < 400)
        outputs = np.full(1, self.period % 2), reward, not self.agents, False, {}
        return tuple({"player": output} for output in outputs)


def late_reward(space, wanted, policy):
    economy = econ_env.from_parallel_env(Signal, space=space, wanted=wanted)
    return policies.play(economy, {"player": policy}, 4)["player", "reward"][:, 300:].mean()


def actor_of(policy, economy, player, worlds):
    return policy.start(make_seat(economy, find_player(economy, player), econ_env.episode_keys(0, worlds)))


def test_the_roth_erev_update_matches_a_worked_example():
    propensities = np.array([1.0, 2.0, 4.0])
    reinforce(propensities, 1, 10.0, 0.1, 0.2)
    assert propensities == pytest.approx([0.9 + 0.1, 1.8 + 8.0, 3.6 + 0.4])


def test_roth_erev_draws_by_softmax_even_from_huge_propensities():
    def shares(propensities):
        draws = (np.arange(800) + 0.5) / 800
        return (
            np.bincount([draw_decision(np.array(propensities), 2.0, u, np.empty(3)) for u in draws], minlength=3) / 800
        )

    assert shares([5000, 5000 + 2 * math.log(2), 5000 + 2 * math.log(5)]).tolist() == [1 / 8, 2 / 8, 5 / 8]
    propensities = np.array([1.0, 1.0, -1.0])
    for _ in range(3000):
        reinforce(propensities, 0, 1.0, 0.05, 0.95)
    assert np.isfinite(propensities).all() and shares(propensities).tolist() == [0, 1, 0]


def test_the_q_learning_update_matches_a_worked_example():
    values = np.array([1.0, 2.0])
    revise(values, 0, 3.0, np.array([-1.0, 4.0]), 0.1, 0.5)
    assert values == pytest.approx([0.9 + 0.1 * (3 + 0.5 * 4), 2.0])


def test_ties_for_the_best_value_are_split_evenly():
    assert [best(np.array([3.0, 1.0, 3.0, 3.0]), draw) for draw in (0.1, 0.5, 0.9)] == [0, 2, 3]


@pytest.mark.parametrize(
    ("name", "player", "most", "share"),
    [
        ("roth_erev", "consumer", 1, 1 / (1 + math.exp(-0.1))),
        ("roth_erev", "firm", 4, 1 / (1 + 4 * math.exp(-0.1))),
        ("q_learning", "consumer", 1, 0.9 + 0.1 / 2),
        ("q_learning", "firm", 4, 0.9 + 0.1 / 5),
    ],
)
@pytest.mark.parametrize("max_decisions", [1, 1000])
def test_the_papers_head_start_favours_the_most_labour(name, player, most, share, max_decisions):
    economy = econ_env.make("dm_game-v0")
    observations = economy.observe(economy.reset(econ_env.episode_keys(0, 10_000)))[player][:, :1]
    actor = actor_of(policies.make(name, max_decisions=max_decisions), economy, f"{player}_0", 10_000)
    assert np.mean(actor(observations, np.zeros((10_000, 1)))[..., 0] == most) == pytest.approx(share, abs=0.012)


@pytest.mark.parametrize(("money", "same_bin"), [(100, True), (1e6, True), (99.99, False)])
def test_a_q_learning_firm_keeps_what_it_learned_by_the_papers_money_bins(money, same_bin):
    def observation(money):
        economy = econ_env.make("dm_game-v0", firms={"money": money})
        return economy.observe(economy.reset(econ_env.episode_keys(0, 20)))["firm"]

    actor = actor_of(policies.make("q_learning", exploration=0), econ_env.make("dm_game-v0"), "firm", 20)
    rewarded = actor(observation(100), np.zeros((20, 3)))
    assert np.array_equal(actor(observation(money), np.full((20, 3), 50.0)), rewarded) == same_bin


@pytest.mark.parametrize("space", [spaces.Discrete(4), spaces.MultiDiscrete([3, 3]), spaces.MultiDiscrete([3] * 8)])
@pytest.mark.parametrize(
    "policy",
    [
        policies.make("roth_erev", experimentation=0.02, recency=0.02, cooling=2),
        policies.make("q_learning", discount=0, initial=1, recency=0.2),
    ],
    ids=LEARNERS,
)
def test_both_learn_in_an_outside_environment(space, policy):
    assert late_reward(space, lambda signal: 2, policy) > 0.6


def test_q_learning_tells_states_apart_only_by_its_bins(tmp_path):
    policy = policies.make("q_learning", discount=0, initial=1, bins={"observation_0": [0.5]})
    policies.save(policy, tmp_path / "q.safetensors")
    assert late_reward(spaces.Discrete(2), lambda signal: signal, policies.load(tmp_path / "q.safetensors")) > 0.9
    assert late_reward(spaces.Discrete(2), lambda signal: signal, policy.model_copy(update={"bins": ()})) < 0.7


@pytest.mark.parametrize("name", LEARNERS)
def test_both_play_every_role_of_a_large_macro_economy_and_forget_between_episodes(name):
    economy = econ_env.make("macro-v0", horizon=5, households={"count": 100}, firms={"count": 10})
    profile = dict.fromkeys(economy.roles, policies.make(name))
    first, again = (policies.play(economy, profile, episodes).returns for episodes in (1, 3))
    for role in economy.roles:
        np.testing.assert_array_equal(first[role], again[role][:1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "space", "cause"),
    [
        (policies.make("roth_erev"), spaces.Box(0, 1, (2,)), "continuous"),
        (policies.make("q_learning"), spaces.Discrete(10**7), "above the limit"),
        (policies.make("q_learning", bins={"wealth": [0]}), spaces.Discrete(2), "'wealth', but the role observes"),
        (policies.make("eo_fh"), spaces.Discrete(2), "written for dm_game-v0"),
        (policies.make("eo_adp"), spaces.Discrete(2), "written for dm_game-v0"),
    ],
)
def test_a_learner_says_why_it_cannot_play(policy, space, cause):
    with pytest.raises(econ_env.InputError, match=cause):
        late_reward(space, lambda signal: 0, policy)
