"""RLlib configs that tests name as module:object."""

from ray.rllib.algorithms.appo import APPOConfig
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.impala import IMPALAConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.sac import SACConfig
from ray.rllib.connectors.connector_v2 import ConnectorV2
from ray.rllib.connectors.env_to_module import MeanStdFilter


def ppo():
    config = PPOConfig().env_runners(num_env_runners=0, num_envs_per_env_runner=4)
    config.rl_module(model_config={"fcnet_hiddens": [16, 16]})
    return config.training(train_batch_size_per_learner=48, minibatch_size=48, num_epochs=2, lr=0.01)


def filtered():
    return ppo().env_runners(env_to_module_connector=lambda *_, **__: MeanStdFilter(multi_agent=True, clip_by_value=2))


def recurrent():
    return filtered().rl_module(model_config={"use_lstm": True, "lstm_cell_size": 8, "max_seq_len": 4})


def swish():
    return ppo().rl_module(model_config={"fcnet_activation": "swish"})


def appo():
    config = APPOConfig().env_runners(num_env_runners=0, num_envs_per_env_runner=8, rollout_fragment_length=10)
    config.rl_module(model_config={"fcnet_hiddens": [32, 32]})
    config.training(circular_buffer_num_batches=1, target_network_update_freq=1)  # stale batches slow a short run
    # With larger steps, a run on a busy machine can settle on a poor action before it has tried the best.
    return config.training(train_batch_size_per_learner=80, lr=0.003, entropy_coeff=0.0)


def dqn():
    config = DQNConfig().env_runners(num_env_runners=0).rl_module(model_config={"fcnet_hiddens": [16]})
    config.reporting(min_sample_timesteps_per_iteration=30)
    buffer = {"type": "MultiAgentEpisodeReplayBuffer", "capacity": 1000}
    return config.training(num_steps_sampled_before_learning_starts=20, replay_buffer_config=buffer)


def remote_appo():
    return appo().env_runners(num_env_runners=1)


def unnormalised():
    return ppo().environment(normalize_actions=False, clip_actions=True)


class Halve(ConnectorV2):
    def __call__(self, *, batch, **_):
        self.foreach_batch_item_change_in_place(batch, "actions", lambda action, *_: self.changed(action))
        return batch

    def changed(self, action):
        return action // 2


class Drift(Halve):
    """It counts its calls, and does not say so in its state."""

    calls = 0

    def changed(self, action):
        self.calls += 1
        return action * 0 + min(self.calls // 50, 4)


def halved():
    return ppo().env_runners(module_to_env_connector=lambda *_, **__: Halve())


def drifting():
    return ppo().env_runners(module_to_env_connector=lambda *_, **__: Drift())


# The library's defaults, with only their sizes cut down.


def default_ppo():
    return PPOConfig().training(train_batch_size_per_learner=128, num_epochs=2)


def default_appo():
    return APPOConfig().env_runners(num_env_runners=1).training(train_batch_size_per_learner=100)


def default_impala():
    return IMPALAConfig().env_runners(num_env_runners=1).training(train_batch_size_per_learner=100)


def default_dqn():
    return (
        DQNConfig()
        .training(num_steps_sampled_before_learning_starts=40)
        .reporting(min_sample_timesteps_per_iteration=60)
    )


def default_sac():
    config = SACConfig().training(num_steps_sampled_before_learning_starts=40, train_batch_size_per_learner=32)
    return config.reporting(min_sample_timesteps_per_iteration=60)
