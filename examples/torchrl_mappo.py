"""MAPPO with TorchRL, as a trainer: audited, and entered in the benchmark. python examples/torchrl_mappo.py [quick]"""

import sys

import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule, TensorDictSequential
from torch import distributions, nn
from torchrl.collectors import Collector
from torchrl.modules import MaskedCategorical, MultiAgentMLP, ProbabilisticActor, TanhNormal
from torchrl.objectives import MAPPOLoss

import policies
import training

BATCHES, PASSES = 100, 4


def make_actor(role):
    """One network for all of the role's agents, each of which sees its own observation."""
    outputs = sum(role.choices) or 2 * len(role.action_fields)
    network = MultiAgentMLP(len(role.observation_fields), outputs, role.count, centralized=False, share_params=True)
    if not role.choices:
        low, high = (torch.tensor(end, dtype=torch.float32) for end in role.action_bounds)
        head, names, kind, options = NormalParamExtractor(), ["loc", "scale"], TanhNormal, {"low": low, "high": high}
    elif role.action_space.shape:  # several parts, with equally many options
        head, names, kind, options = nn.Unflatten(-1, (len(role.choices), -1)), ["logits"], each_part, {}
    else:
        head, names, kind, options = nn.Identity(), ["logits"], distributions.Categorical, {}
    keys = {name: (role.name, name) for name in names}
    module = TensorDictModule(nn.Sequential(network, head), [(role.name, "observation")], list(keys.values()))
    if role.masked:
        kind, keys["mask"] = MaskedCategorical, (role.name, "action_mask")
    drawing = {"distribution_class": kind, "distribution_kwargs": options, "return_log_prob": True}
    return ProbabilisticActor(module, keys, [(role.name, "action")], **drawing)


def each_part(logits):
    return distributions.Independent(distributions.Categorical(logits=logits), 1)


def make_loss(role, actor, state_size):
    """The critic sees the whole state, and values each of the role's agents."""
    layers = nn.Linear(state_size, 64), nn.Tanh(), nn.Linear(64, role.count), nn.Unflatten(-1, (role.count, 1))
    loss = MAPPOLoss(actor, TensorDictModule(nn.Sequential(*layers), ["state"], [(role.name, "state_value")]))
    own = {key: (role.name, key) for key in ("reward", "action", "done", "terminated", "advantage", "value_target")}
    loss.set_keys(**own, value=(role.name, "state_value"), sample_log_prob=(role.name, "action_log_prob"))
    loss.make_value_estimator(gamma=float(role.discounts.max()), lmbda=0.95)
    return loss


class MAPPO:
    def train_all(self, task: training.JointTask) -> dict[str, policies.Policy]:
        torch.manual_seed(task.seed)
        economy, worlds = task.economy, max(task.episodes // BATCHES, 2)
        env = training.torchrl_env(economy, worlds=worlds)
        env.set_seed(task.seed)
        actors = {name: make_actor(role) for name, role in economy.roles.items()}
        size = env.observation_spec["state"].shape[-1]
        losses = nn.ModuleList(make_loss(role, actors[name], size) for name, role in economy.roles.items())
        optimizer = torch.optim.Adam(losses.parameters(), lr=0.003)
        frames = worlds * economy.horizon
        total = max(task.episodes // worlds, 1) * frames
        for batch in Collector(
            env,
            TensorDictSequential(*actors.values()),
            frames_per_batch=frames,
            total_frames=total,
            auto_register_policy_transforms=False,
        ):
            with torch.no_grad():
                for loss in losses:
                    loss.value_estimator(batch, params=loss.critic_network_params)
            for _ in range(PASSES):
                optimizer.zero_grad()
                terms = [loss(batch.reshape(-1)) for loss in losses]
                sum(own["loss_objective"] + own["loss_critic"] + own["loss_entropy"] for own in terms).backward()
                optimizer.step()
        return {name: policies.from_module(actor) for name, actor in actors.items()}


if __name__ == "__main__":
    torch.set_num_threads(1)  # the networks are too small to gain from more
    quick = sys.argv[1:] == ["quick"]
    budget = {"audit.enabled": True, "imarl.episodes": 200 if quick else 20_000}
    run = training.run("train", "auction", trainer=MAPPO(), overrides=budget, preset="quick" if quick else None)
    print(f"A bidder could gain {run.results['imarl']['audit']['bidder']['share']:.1%}. See {run.folder}/report.html")
    methods = {"MAPPO": MAPPO(), "random play": "random"}
    scores = training.benchmark(methods, version=2, quick=True, tasks=["contest"] if quick else None)
    print(scores.to_frame().iloc[:, :5].to_string())
