"""What is exported is what was trained."""

import os
import sys

import numpy as np
import pytest
from ray.rllib.algorithms.algorithm import Algorithm

import econ_env
import policies
import psro
import training
from tests.helpers import process
from tests.toys import Aim
from tests.training import rllib_configs
from tests.turn_games import Nim
from training import JointTask, RLlib

pytestmark = pytest.mark.slow

CONFIGS = "tests.training.rllib_configs"


@pytest.fixture(scope="module", autouse=True)
def ray_with_one_processor():
    with training.start_ray(workers=1):  # fewer than the default configs' env runners
        training.register_envs()
        yield


def respond(config, economy, episodes, player=0):
    others = dict.fromkeys(economy.roles, policies.make("default"))
    task = psro.ResponseTask(economy, policies.players(economy)[player], others, episodes, 0)
    return RLlib(f"{CONFIGS}:{config}").best_response(task)


def actions_of(economy, role, policy, worlds=40):
    profile = dict.fromkeys(economy.roles, policies.make("default")) | {role: policy}
    match = policies.match.Match(economy, profile, econ_env.episode_keys(0, worlds))
    match.step()
    return match.actions[role]


@pytest.mark.parametrize("name", ["ppo", "appo", "impala", "dqn", "sac"])
def test_each_algorithm_trains_on_its_default_config_and_exports_the_learners_weights(name, monkeypatch):
    learnt, stop = {}, Algorithm.stop

    def note_weights(algorithm):
        learnt.update(runner=algorithm.env_runner.module["player_0"].get_state())
        stop(algorithm)

    def note_start(algorithm, *_):
        learnt.update(start={k: v.copy() for k, v in algorithm.env_runner.module["player_0"].get_state().items()})
        return {}

    monkeypatch.setattr(Algorithm, "stop", note_weights)
    monkeypatch.setattr("training.rllib.trainer.warm_start", note_start)
    economy = econ_env.make("macro-v0", horizon=5)
    policy = respond(f"default_{name}", economy, 100 if name in ("appo", "impala") else 24, player=1).policy
    assert any((learnt["runner"][key] != weights).any() for key, weights in learnt["start"].items())
    assert actions_of(economy, "firm", policy).shape == (40, 2, 2)


def test_actions_that_are_clipped_and_not_normalised_keep_their_own_units():
    actions = actions_of(Aim(), "agent", respond("unnormalised", Aim(), 12).policy)
    assert actions.mean() < 2 and (actions == 0).any()  # an untrained mean is near 0, and not the middle, 5


def test_an_algorithm_of_the_users_own_is_exported_in_its_own_units():
    economy = econ_env.make("savings-v0", horizon=4)
    config = rllib_configs.unnormalised().environment("savings-v0", env_config={"horizon": 4}).debugging(seed=0)
    algorithm = config.multi_agent(policies={"consumer"}, policy_mapping_fn=lambda *_, **__: "consumer").build_algo()
    algorithm.train()
    algorithm.env_runner.module["consumer"].pi.net.mlp[0].bias.data[0] += 0.2
    algorithm.learner_group.set_weights({"consumer": algorithm.env_runner.module["consumer"].get_state()})
    policy = training.policy_from_rllib(algorithm, economy, "consumer").model_copy(update={"greedy": True})
    episode = algorithm.env_runner.sample(num_episodes=1, explore=False)[0].agent_episodes["consumer_0"]
    algorithm.stop()
    actor = policy.start(policies.match.make_seat(economy, policies.players(economy)[0], econ_env.episode_keys(0, 1)))
    ours = [actor(seen[None, None], None).item() for seen in episode.get_observations()[:-1]]
    np.testing.assert_allclose(ours, np.clip(episode.get_actions(), 0, 1).ravel(), atol=1e-5)


def test_a_users_module_to_env_connector_is_part_of_the_policy():
    economy = econ_env.make("macro-v0", horizon=5)
    assert set(actions_of(economy, "firm", respond("halved", economy, 12, player=1).policy).ravel()) == {0, 1, 2}


def test_a_continuous_module_that_is_not_plain_draws_its_actions_as_a_plain_one_does():
    policy = respond("swish", Aim(), 12).policy
    assert actions_of(Aim(), "agent", policy).std() > 2
    np.testing.assert_allclose(actions_of(Aim(), "agent", policy, 3), actions_of(Aim(), "agent", policy)[:3], atol=1e-4)


def test_training_stops_if_the_export_acts_otherwise_than_rllib():
    with pytest.raises(econ_env.SimulationError, match="differs from RLlib's own"):
        respond("drifting", econ_env.make("macro-v0", horizon=5), 30, player=1)


def test_under_action_masks_it_plays_only_legal_moves():
    economy = econ_env.from_parallel_env(Nim)
    profile = {role: own.policy for role, own in RLlib().train_all(JointTask(economy, 20, 0)).items()}
    assert (sum(policies.play(economy, profile, 50).returns.values()) == 0).all()


@pytest.mark.parametrize("variable", ["TMPDIR", "RAY_TMPDIR"])
def test_ray_starts_under_a_long_tmpdir_and_keeps_to_ray_tmpdir(variable, tmp_path):
    long, short = tmp_path / ("long" * 30), f"/tmp/ray-{os.getpid()}"
    long.mkdir()
    code = (
        "import ray, training\nwith training.start_ray(1): print(ray._private.worker._global_node.get_temp_dir_path())"
    )
    environment = os.environ | {"TMPDIR": str(long)} | ({"RAY_TMPDIR": short} if variable == "RAY_TMPDIR" else {})
    finished = process(sys.executable, "-c", code, env=environment)
    assert finished.returncode == 0, finished.stderr
    if variable == "RAY_TMPDIR":
        os.rmdir(short)
        assert finished.stdout.startswith(short)
