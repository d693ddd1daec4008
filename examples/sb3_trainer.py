"""A Stable-Baselines3 best-response trainer, plugged into PSRO.

python examples/sb3_trainer.py [episodes for each best response]
econ-env psro skills --trainer examples.sb3_trainer:best_response
"""

import sys

import policies
import psro
import training
from econ_env.errors import require_extra

require_extra("sb3", "stable_baselines3", "This example")


def best_response(task: psro.ResponseTask) -> policies.Policy:
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    torch.set_num_threads(1)  # the networks are too small to gain from more
    view = policies.RoleEnv(task.economy, task.player.name, task.others)
    env = VecNormalize(DummyVecEnv([lambda: view]), norm_obs=False, gamma=view.discount)
    turns = task.economy.horizon * len(task.player.agents)  # in one episode
    model = PPO("MlpPolicy", env, n_steps=4 * turns, batch_size=turns, gamma=view.discount, seed=task.seed)
    actor = (model.policy.mlp_extractor.policy_net, model.policy.action_net)
    if isinstance(task.start, policies.Neural):
        task.start.to_torch(*actor)
    model.learn(task.episodes * turns)
    return policies.Neural.from_torch(*actor)


if __name__ == "__main__":
    budget = {"psro.epochs": 2, "psro.episodes": int(sys.argv[1]) if len(sys.argv) > 1 else 100}
    run = training.run("psro", "skills", overrides=budget, trainer=best_response, progress=True)
    print(run.results["psro"]["meta_strategy"])
