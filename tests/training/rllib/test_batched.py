"""The default RLlib trainer, and the same algorithm in a user's own script."""

import os
import sys

import numpy as np
import pytest
import torch
from ray import tune

import econ_env
import policies
import psro
import training
from tests.helpers import ROOT, process
from tests.toys import Dial, Guess
from training.rllib.batched.train_batch import change_units
from training.trainers.rollouts.input_scale import InputScale

pytestmark = pytest.mark.slow

# RLlib drops messages to a runner that has too many unanswered. With room for none, that takes no bad luck.
BEHIND = {"num_cpus_per_env_runner": 0, "max_requests_in_flight_per_env_runner": 0}


@pytest.fixture(scope="module", autouse=True)
def ray():
    with training.start_ray():
        training.register_envs()
        yield


def config_for(name="macro-v0", **environment):
    config = training.BatchedPPOConfig().environment(name, env_config={"horizon": 6, **environment})
    roles = list(econ_env.make(name).roles)
    config.multi_agent(policies=roles, policy_mapping_fn=lambda agent, *_, **__: agent.rpartition("_")[0])
    config.rl_module(model_config={"fcnet_hiddens": [8]}).debugging(seed=0)
    return config.training(train_batch_size_per_learner=48, minibatch_size=48, num_epochs=1, lr=0.01)


def firms_weights(algorithm):
    return np.concatenate([own.ravel() for own in algorithm.learner_group.get_weights()["firm"].values()])


@pytest.mark.parametrize("units", [{}, {"level": 1000, "step": 10}, {"step": 1e-3, "prize": 1e-4, "wage": 50}])
def test_it_learns_whatever_the_units_of_observations_and_rewards(units):
    economy = Guess(**units)
    policy = training.RLlib().best_response(psro.ResponseTask(economy, policies.players(economy)[0], {}, 400, 0)).policy
    paid = policies.play(economy, {"agent": policy}, 100)["agent", "reward"]
    assert np.mean(paid > economy.params.wage) > 0.9


def test_a_continuous_action_settles_inside_its_range():
    economy = Dial(horizon=2)
    policy = training.RLlib().best_response(psro.ResponseTask(economy, policies.players(economy)[0], {}, 400, 0)).policy
    assert policies.play(economy, {"agent": policy}, 200).returns["agent"].mean() > -0.05  # the nearer bound pays -0.18


def test_a_change_of_units_leaves_what_a_module_computes():
    algorithm, seen = config_for("savings-v0").build_algo(), np.random.default_rng(0).normal(30, 9, (50, 1))
    module = algorithm.learner_group._learner.module["consumer"]
    seen = seen.repeat(module.observation_space.shape[0], axis=1).astype(np.float32)
    scale, before = InputScale.of(seen), module.compute_values({"obs": torch.tensor(seen)}).detach()
    change_units(module, scale, to_scores=True)
    scores = torch.tensor((seen - scale.mean) / scale.spread, dtype=torch.float32)
    np.testing.assert_allclose(module.compute_values({"obs": scores}).detach(), before, atol=1e-4)
    algorithm.stop()


def test_remote_runners_give_the_result_of_none():
    weights = []
    for runners in (0, 2):
        algorithm = config_for().env_runners(num_env_runners=runners, **BEHIND).build_algo()
        metrics = [algorithm.train() for _ in range(2)][-1]
        weights.append(firms_weights(algorithm))
        algorithm.stop()
    assert metrics["env_runners"]["num_env_steps_sampled_lifetime"] == 96
    np.testing.assert_allclose(*weights, atol=1e-5)


def test_it_goes_on_from_a_checkpoint_as_if_it_had_not_stopped(tmp_path):
    config = config_for().training(use_kl_loss=False)  # RLlib does not save that loss's coefficient
    unbroken = config.build_algo()
    unbroken.train()
    unbroken.save_to_path(tmp_path)
    restored = config.env_runners(num_env_runners=1, **BEHIND).build_algo()
    restored.restore_from_path(tmp_path)
    weights = []
    for algorithm in (unbroken, restored):
        algorithm.train()
        weights.append(firms_weights(algorithm))
        algorithm.stop()
    np.testing.assert_allclose(*weights, atol=1e-5)


def test_a_seed_fixes_the_result_whatever_pythons_hash_seed():
    code = (
        "import econ_env, training\n"
        "trained = training.RLlib().train_all(training.JointTask(econ_env.make('macro-v0', horizon=4), 24, 0))\n"
        "print([own.policy.layers[0][0].sum() for own in trained.values()])"
    )
    first, second = (
        process(sys.executable, "-c", code, cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": seed}).stdout for seed in "12"
    )
    assert first == second and "float32" in first


def test_tune_runs_it_and_its_checkpoint_loads(tmp_path):
    settings = tune.RunConfig(storage_path=str(tmp_path), stop={"training_iteration": 2}, verbose=0)
    config, economy = config_for(), econ_env.make("macro-v0", horizon=6)
    result = tune.Tuner(config.algo_class, param_space=config, run_config=settings).fit()[0]
    assert np.isfinite(result.metrics["env_runners"]["episode_return_mean"])
    assert isinstance(training.policy_from_rllib(result.checkpoint, economy, "firm"), policies.Neural)


def test_what_it_cannot_do_is_refused():
    with pytest.raises(econ_env.InputError, match="RLlib's own PPOConfig"):
        config_for().rl_module(model_config={"use_lstm": True}).validate()
