"""A Stable-Baselines3 best-response trainer, plugged into PSRO, and ranked against ours and the fixed rules.

python examples/sb3_trainer.py [episodes for each best response] [quick]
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
    batch = max(turns, 64)
    model = PPO("MlpPolicy", env, n_steps=4 * batch, batch_size=batch, gamma=view.discount, seed=task.seed)
    if isinstance(task.start, policies.Neural) and task.economy.roles[task.player.role].choices:
        task.start.to_torch(model.policy.mlp_extractor.policy_net, model.policy.action_net)
    model.learn(task.episodes * turns)
    return policies.from_sb3(model, task.economy, task.player.name)


if __name__ == "__main__":
    budget = {"psro.epochs": 2, "psro.episodes": int(sys.argv[1]) if len(sys.argv) > 1 else 100, "psro.searches": []}
    methods = {"Stable-Baselines3": best_response, "built-in PPO": "ppo", "fixed rules": "rules"}
    preset = sys.argv[2] if len(sys.argv) > 2 else None
    ranking = training.run("compare", "skills", methods=methods, overrides=budget, preset=preset, progress=True)
    print(ranking.to_frame().iloc[:, :7].to_string())
