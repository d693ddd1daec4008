"""Your own network and training loop, audited and ranked beside PSRO: python examples/own_network.py [quick]"""

import sys

import torch
from torch import nn

import econ_env
import policies
import training

torch.manual_seed(0)
preset = sys.argv[1] if len(sys.argv) > 1 else None
economy = econ_env.make("macro-v0")
nets = nn.ModuleDict()
for name, role in economy.roles.items():
    first, last = nn.Linear(len(role.observation_fields), 32), nn.Linear(32, sum(role.choices))
    nets[name] = nn.Sequential(first, nn.LayerNorm(32), nn.GELU(), last)
optimizer = torch.optim.Adam(nets.parameters(), lr=0.01)
for batch in range(2 if preset else 300):
    state = economy.reset(econ_env.episode_keys(batch, 1).repeat(32))  # 32 worlds that meet the same shocks
    logs, rewards, actions = {name: [] for name in nets}, [], {}
    for _ in range(economy.horizon):
        for name, seen in economy.observe(state).items():
            parts = nets[name](torch.tensor(seen)).unflatten(-1, (len(economy.roles[name].choices), -1))
            actions[name] = torch.distributions.Categorical(logits=parts, validate_args=False).sample()
            logs[name].append(parts.log_softmax(-1).gather(-1, actions[name][..., None]).sum((2, 3)))
        rewards.append(economy.step(state, actions))
    optimizer.zero_grad()
    for name in nets:  # REINFORCE: what a world earns from here on, less what the others do
        to_come = torch.stack([torch.tensor(own[name]) for own in rewards]).flip(0).cumsum(0).flip(0)
        advantage = to_come - to_come.mean(1, keepdim=True)
        (torch.stack(logs[name]) * -advantage / (advantage.std() + 1e-9)).mean().backward()
    optimizer.step()
for name, net in nets.items():
    policies.save(policies.from_module(net), f"networks/{name}.safetensors")
methods = {"mine": {name: f"networks/{name}.safetensors" for name in nets}, "PSRO": "psro"}
print(training.run("compare", {"env": "macro-v0"}, methods=methods, preset=preset).to_frame().iloc[:, :6])
