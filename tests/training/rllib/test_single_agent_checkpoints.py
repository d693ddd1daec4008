"""Checkpoints of RLlib on a Gymnasium view, under the common options, against RLlib's own actions in play."""

import numpy as np
import pytest
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.connectors.env_to_module import FlattenObservations, MeanStdFilter

import econ_env
import policies
import training
from policies.foreign.action_form import InForm
from policies.match import make_seat
from training.rllib.check import _greedy

pytestmark = pytest.mark.slow

FILTER = {"env_to_module_connector": lambda *_, **__: [FlattenObservations(), MeanStdFilter()]}
CASES = {  # the economy, the form of its actions, and options for the model, the runners and the environment
    "filter": ("savings-v0", "native", {}, FILTER, {}),
    "remote filter": ("savings-v0", "native", {}, FILTER | {"num_env_runners": 1, "num_cpus_per_env_runner": 0}, {}),
    "free and clipped log std": ("savings-v0", "native", {"free_log_std": True, "log_std_clip_param": 0.01}, {}, {}),
    "own units": (
        "savings-v0",
        "native",
        {"vf_share_layers": False},
        {},
        {"normalize_actions": False, "clip_actions": True},
    ),
    "unit box": ("savings-v0", "continuous", {"head_fcnet_hiddens": [4]}, {}, {}),
    "levels": ("savings-v0", "discrete", {"fcnet_use_layernorm": True}, {}, {}),
    "flat options": ("macro-v0", "discrete", {}, FILTER, {}),
    "binned options": ("macro-v0", "continuous", {}, {}, {}),
}
PLAYERS = {"savings-v0": "consumer", "macro-v0": "firm_0"}


class View(policies.RoleEnv):
    def __init__(self, config):
        super().__init__(econ_env.make(config["name"], horizon=6), PLAYERS[config["name"]], actions=config["form"])
        self.tape = []

    def reset(self, **options):
        self.seen, info = super().reset(**options)
        return self.seen, info

    def step(self, action):
        self.tape.append((self.seen, action))
        self.seen, *rest = super().step(action)
        return self.seen, *rest


@pytest.fixture(scope="module", autouse=True)
def ray():
    with training.start_ray():
        yield


@pytest.mark.parametrize("case", CASES)
def test_it_plays_as_rllib_does(case, tmp_path):
    name, form, model, runners, environment = CASES[case]
    config = PPOConfig().environment(View, env_config={"name": name, "form": form}, **environment).debugging(seed=0)
    config.env_runners(**{"num_env_runners": 0, "create_env_on_local_worker": True} | runners)
    config.rl_module(model_config={"fcnet_hiddens": [8], **model})
    algorithm = config.training(train_batch_size_per_learner=24, minibatch_size=24, num_epochs=1, lr=0.03).build_algo()
    algorithm.train()
    economy, player = econ_env.make(name, horizon=6), PLAYERS[name]
    loaded = [training.policy_from_rllib(own, economy, player) for own in (algorithm.save_to_path(tmp_path), algorithm)]
    for piece in algorithm.env_runner._env_to_module.connectors:
        piece._update_stats = False
    algorithm.env_runner.sample(num_episodes=1, explore=False)
    tape = algorithm.env_runner.env.unwrapped.envs[0].unwrapped.tape[-6:]
    algorithm.stop()

    found = policies.profiles.find_player(economy, player)
    to_native = econ_env.action_forms.action_form(economy.roles[found.role], form).to_native
    for policy in loaded:
        policies.save(policy, tmp_path / "policy")
        actor = _greedy(policies.load(tmp_path / "policy")).start(
            make_seat(economy, found, econ_env.episode_keys(0, 1))
        )
        for seen, action in tape:
            np.testing.assert_allclose(
                actor(seen[None, None], np.zeros((1, 1)))[0], to_native(np.array([action])), atol=1e-3
            )
    assert isinstance(policy, InForm) == (case in ("levels", "flat options", "binned options"))


def test_a_module_that_cannot_be_converted_is_refused_by_name():
    config = DQNConfig().environment(View, env_config={"name": "savings-v0", "form": "discrete"})
    algorithm = config.env_runners(num_env_runners=0).build_algo()
    with pytest.raises(econ_env.InputError, match="cannot play without RLlib"):
        training.policy_from_rllib(algorithm, econ_env.make("savings-v0"), "consumer")
    algorithm.stop()
