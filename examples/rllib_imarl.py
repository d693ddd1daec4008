"""Your own RLlib script: one module for each role, then the trained modules as ordinary policies.

python examples/rllib_imarl.py [iterations]
"""

import sys

import econ_env
import policies
import training

training.register_envs()  # if the extra is missing, this says how to install it

from ray.rllib.algorithms.ppo import PPOConfig  # noqa: E402

iterations = int(sys.argv[1]) if len(sys.argv) > 1 else 20
parameters = {"households": {"skills": [[2, 1], [1, 1]]}}
economy = econ_env.make("macro-v0", **parameters)

config = (
    PPOConfig()
    .environment("macro-v0", env_config=parameters)
    .env_runners(num_env_runners=0, num_envs_per_env_runner=10)
    .multi_agent(policies=set(economy.roles), policy_mapping_fn=lambda agent, *_, **__: agent.rpartition("_")[0])
    .training(train_batch_size_per_learner=400, minibatch_size=400, num_epochs=4, lr=0.001)
    .debugging(seed=0)
)

with training.start_ray():  # on loopback, with the dashboard and usage statistics off
    algorithm = config.build_algo()
    for _ in range(iterations):
        algorithm.train()
    profile = {role: training.policy_from_rllib(algorithm, economy, role) for role in economy.roles}
    algorithm.stop()

returns = policies.play(economy, profile, episodes=100).returns
print({role: round(float(own.sum(axis=1).mean()), 2) for role, own in returns.items()})
