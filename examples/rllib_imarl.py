"""Tune trains; its checkpoint is audited and ranked beside PSRO: python examples/rllib_imarl.py [iterations] [quick]"""

import sys
from pathlib import Path

import econ_env
import training

training.register_envs()  # if the extra is missing, this says how to install it

from ray import tune  # noqa: E402
from ray.rllib.algorithms.ppo import PPOConfig  # noqa: E402

iterations = int(sys.argv[1]) if len(sys.argv) > 1 else 40
preset = sys.argv[2] if len(sys.argv) > 2 else None
roles = list(econ_env.make("macro-v0").roles)

config = (
    PPOConfig()
    .environment("macro-v0")
    .env_runners(num_env_runners=0, num_envs_per_env_runner=10)
    .multi_agent(policies=set(roles), policy_mapping_fn=lambda agent, *_, **__: agent.rpartition("_")[0])
    .rl_module(model_config={"fcnet_hiddens": [64, 64]})
    .training(train_batch_size_per_learner=400, minibatch_size=400, num_epochs=4, lr=0.003, lambda_=0.7)
    .debugging(seed=0)
)
settings = tune.RunConfig(
    storage_path=str(Path("runs/tune").absolute()), stop={"training_iteration": iterations}, verbose=0
)

with training.start_ray():  # on loopback, with the dashboard and usage statistics off
    checkpoint = tune.Tuner("PPO", param_space=config, run_config=settings).fit()[0].checkpoint.path

methods = {"RLlib": dict.fromkeys(roles, checkpoint), "PSRO": "psro"}
print(training.run("compare", {"env": "macro-v0"}, methods=methods, preset=preset).to_frame().iloc[:, :6].to_string())
