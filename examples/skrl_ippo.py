"""skrl's independent PPO on 64 worlds at once, and an audit of its result: python examples/skrl_ippo.py [batches]"""

import sys

import torch
from skrl.envs.wrappers.torch import MultiAgentEnvWrapper
from skrl.memories.torch import RandomMemory
from skrl.multi_agents.torch.ippo import IPPO
from skrl.trainers.torch import SequentialTrainer
from skrl.utils.model_instantiators.torch import categorical_model, deterministic_model

import econ_env
import policies
import psro
import training


class ForSkrl(MultiAgentEnvWrapper):
    """skrl wants tensors `[world, column]`, the spaces of one world, and worlds that begin again in the same step."""

    def __init__(self, economy, worlds):
        super().__init__(econ_env.vector_env(economy, worlds, autoreset_mode="SameStep"))

    observation_spaces = property(lambda self: {own: self._env.single_observation_space(own) for own in self.agents})
    action_spaces = property(lambda self: {own: self._env.single_action_space(own) for own in self.agents})
    state_spaces = property(lambda self: dict.fromkeys(self.agents, self._env.single_state_space))

    def tensors(self, arrays):
        columns = {
            agent: torch.tensor(own, device=self.device).view(self.num_envs, -1) for agent, own in arrays.items()
        }
        return {agent: own.float() if own.is_floating_point() else own for agent, own in columns.items()}

    def reset(self):
        observations, infos = self._env.reset(seed=0)
        return self.tensors(observations), infos

    def step(self, actions):
        *arrays, infos = self._env.step({agent: own.cpu().numpy() for agent, own in actions.items()})
        return *map(self.tensors, arrays), infos

    def state(self):
        return self.tensors(dict.fromkeys(self.agents, self._env.state()))

    def render(self):
        return None

    def close(self):
        self._env.close()


torch.manual_seed(0)
torch.set_num_threads(1)  # the networks are too small to gain from more
economy = econ_env.make("pricing-v0", horizon=20)
env, models = ForSkrl(economy, worlds=64), {}
for agent in env.agents:
    spaces = {"observation_space": env.observation_spaces[agent], "action_space": env.action_spaces[agent]}
    network = [{"name": "net", "input": "OBSERVATIONS", "layers": [32], "activations": "tanh"}]
    policy = categorical_model(**spaces, network=network, output="ACTIONS")
    models[agent] = {"policy": policy, "value": deterministic_model(**spaces, network=network, output="ONE")}
# skrl 2.1 refuses its own empty defaults for these.
scalers = [f"{kind}_preprocessor_kwargs" for kind in ("observation", "state", "value")]
defaults = {key: {agent: {} for agent in env.agents} for key in [*scalers, "learning_rate_scheduler_kwargs"]}
learner = IPPO(
    possible_agents=env.agents,
    models=models,
    memories={agent: RandomMemory(memory_size=economy.horizon, num_envs=env.num_envs) for agent in env.agents},
    observation_spaces=env.observation_spaces,
    state_spaces=env.state_spaces,
    action_spaces=env.action_spaces,
    cfg={
        **defaults,
        "rollouts": economy.horizon,
        "time_limit_bootstrap": True,
        "experiment": {"write_interval": 0, "checkpoint_interval": 0},
    },
)
periods = economy.horizon * (int(sys.argv[1]) if len(sys.argv) > 1 else 100)
SequentialTrainer(
    env=env, agents=learner, cfg={"timesteps": periods, "headless": True, "disable_progressbar": True}
).train()

profile = {agent: policies.from_module(own["policy"].net_container) for agent, own in models.items()}
for name, found in psro.audit(economy, profile, training.PPO(), players="agents").items():
    print(f"{name} could gain {found.gain:.3f}")
