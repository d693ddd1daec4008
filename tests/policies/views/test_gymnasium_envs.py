import numpy as np
import pytest
import stable_baselines3
import torch
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import econ_env
import policies
from econ_env.action_forms import action_form
from policies import RoleEnv, RoleVectorEnv

ALL_ROLES = [(name, role) for name in econ_env.names() for role in econ_env.make(name).roles]


@pytest.fixture
def economy():
    return econ_env.make("macro-v0", horizon=8, firms={"discount": [0.99, 0.8]})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("form", ["native", "discrete", "continuous"])
@pytest.mark.parametrize(("name", "role"), ALL_ROLES)
def test_a_role_passes_gymnasiums_and_stable_baselines_checkers(name, role, form):
    economy = econ_env.make(name, horizon=4)
    env = RoleEnv(economy, role, dict.fromkeys(economy.roles, policies.make("random")), actions=form)
    check_env(env, skip_render_check=True)
    check_for_sb3(env)


def test_the_discounted_return_of_a_roles_turns_is_its_payoff(economy):
    env, rewards, over = RoleEnv(economy, "firm"), [], False
    env.reset(seed=3)
    while not over:
        _, reward, over, _, _ = env.step([1, 3])
        rewards.append(reward)
    expected = policies.play(economy, {"firm": policies.Constant(action=(1, 3))}, seed=3).returns["firm"].sum()
    assert len(rewards) == 16
    assert rewards @ env.discount ** (np.arange(16) - 1.0) == pytest.approx(expected)


def test_the_vector_env_pays_the_same_and_restarts_on_new_episodes(economy):
    households = policies.Mixture(members=(policies.make("random"), policies.make("default")), weights=(0.5, 0.5))
    env = RoleVectorEnv(economy, "firm", {"household": households}, worlds=3)
    recorded, payoffs = RecordEpisodeStatistics(env), []
    observations, _ = recorded.reset(seed=3)
    for _ in range(2):
        total = 0
        for period in range(8):
            assert env.observation_space.contains(observations)
            observations, rewards, terminated, truncated, infos = recorded.step(np.tile([1, 3], (6, 1)))
            total += env.discount**period * rewards
            assert terminated.all() == terminated.any() == (period == 7) and not truncated.any()
        assert infos["episode"]["l"].tolist() == [8] * 6
        payoffs.extend(total[::2])
        recorded.step(env.action_space.sample())
    profile = {"household": households, "firm": policies.Constant(action=(1, 3))}
    np.testing.assert_allclose(payoffs, policies.play(economy, profile, 6, seed=3).returns["firm"].sum(axis=1))


def test_both_other_forms_reach_every_action(economy):
    role = economy.roles["firm"]
    every = [[wage, price] for wage in range(5) for price in range(5)]
    assert action_form(role, "discrete").to_native(np.arange(25)).tolist() == every
    assert action_form(role, "continuous").to_native(np.array(every) / 2 - 1).tolist() == every


@pytest.mark.parametrize(("form", "action"), [("native", [5, 0]), ("discrete", 25), ("continuous", [np.nan, 0])])
def test_a_bad_action_is_refused_in_every_form(economy, form, action):
    env = RoleEnv(economy, "firm", actions=form)
    env.reset(seed=0)
    with pytest.raises(econ_env.InputError, match="firm"):
        env.step(action)


@pytest.mark.parametrize(("algorithm", "form"), [("DQN", "discrete"), ("SAC", "continuous")])
def test_value_based_and_continuous_learners_train(economy, algorithm, form):
    env = RoleEnv(economy, "household", actions=form)
    model = getattr(stable_baselines3, algorithm)("MlpPolicy", env, learning_starts=16, batch_size=8, buffer_size=99)
    before = torch.nn.utils.parameters_to_vector(model.policy.parameters())
    assert not torch.equal(before, torch.nn.utils.parameters_to_vector(model.learn(40).policy.parameters()))
