"""Checkpoints of the user's own RLlib scripts, against RLlib's own actions."""

import numpy as np
import pytest
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.connectors.env_to_module import MeanStdFilter

import econ_env
import policies
import training
from policies.match import make_seat
from tests.helpers import TINY, cli, flags, results_of
from training.rllib.check import _greedy

pytestmark = pytest.mark.slow

CASES = {
    "lstm": ("macro-v0", {"use_lstm": True, "lstm_cell_size": 8, "max_seq_len": 3}, False),
    "filtered swish": ("macro-v0", {"fcnet_activation": "swish"}, True),
    "continuous lstm": ("savings-v0", {"use_lstm": True, "lstm_cell_size": 8, "max_seq_len": 3}, False),
}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """Each case's checkpoint, and an episode of RLlib's own greedy play."""
    with training.start_ray():  # the names must outlast this block
        training.register_envs()
    found = {}
    with training.start_ray():
        for case, (name, model, filtered) in CASES.items():
            roles = econ_env.make(name).roles
            config = (
                PPOConfig()
                .environment(name, env_config={"horizon": 6})
                .env_runners(num_env_runners=0)
                .multi_agent(policies=set(roles), policy_mapping_fn=lambda agent, *_, **__: agent.rpartition("_")[0])
                .rl_module(model_config={"fcnet_hiddens": [8], **model})
                .training(train_batch_size_per_learner=24, minibatch_size=24, num_epochs=1, lr=0.03)
                .debugging(seed=0)
            )
            if filtered:
                config.env_runners(env_to_module_connector=lambda *_: MeanStdFilter(multi_agent=True))
            algorithm = config.build_algo()
            algorithm.train()
            folder = algorithm.save_to_path(tmp_path_factory.mktemp("checkpoint"))
            runner = algorithm.env_runner
            for piece in runner._env_to_module.connectors:
                piece._update_stats = False
            env = runner.env.unwrapped.envs[0].unwrapped
            env.tapes = []
            runner.sample(num_episodes=1, explore=False)
            found[case] = folder, env.tapes[0]
            algorithm.stop()
    return found


@pytest.mark.parametrize("case", CASES)
def test_a_checkpoint_plays_as_rllib_does_and_saves_without_it(trained, case, tmp_path):
    (folder, tape), economy = trained[case], econ_env.make(CASES[case][0], horizon=6)
    for player in policies.players(economy):
        policies.save(training.policy_from_rllib(folder, economy, player.name), tmp_path / "policy")
        assert b"ray" not in (tmp_path / "policy").read_bytes().replace(b"array", b"").split(b"sha256")[0]
        actor = _greedy(policies.load(tmp_path / "policy")).start(
            make_seat(economy, player, econ_env.episode_keys(0, 1))
        )
        ours = [actor(moment.observations[player.name], moment.rewards[player.name]) for moment in tape]
        assert np.allclose(ours, [moment.actions[player.name] for moment in tape], atol=1e-4)


def test_the_command_line_audits_a_checkpoint(trained, tmp_path):
    finished = cli("audit", "skills", "--policy", f"firm={trained['lstm'][0]}", "--out", tmp_path, *flags(TINY))
    assert finished.exit_code == 0, finished.output
    assert "firm" in results_of(tmp_path)["simulate"]["audit"]
    assert str(trained["lstm"][0]) not in (tmp_path / "scenario.toml").read_text()
