"""RLlib configs that tests name as module:object."""

from ray.rllib.algorithms.appo import APPOConfig
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.ppo import PPOConfig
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
    return config.training(train_batch_size_per_learner=80, lr=0.01, entropy_coeff=0.0)


def dqn():
    config = DQNConfig().env_runners(num_env_runners=0).rl_module(model_config={"fcnet_hiddens": [16]})
    config.reporting(min_sample_timesteps_per_iteration=30)
    buffer = {"type": "MultiAgentEpisodeReplayBuffer", "capacity": 1000}
    return config.training(num_steps_sampled_before_learning_starts=20, replay_buffer_config=buffer)
