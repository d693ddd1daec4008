"""One player's actor and critic, and the PPO update (Schulman et al. 2017)."""

import itertools
import math
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.optim.adam import adam

from econ_env.economy import Array, Role
from econ_env.errors import InputError, SimulationError
from policies.neural import LOG_STD_RANGE, Layers, Network, Neural, output_size
from policies.policy import Policy
from training.ppo.experience import Experience, advantages, centred
from training.ppo.settings import PPOSettings

INITIAL_LOG_STD = -0.7
MEAN_LIMIT = 1.2
MAX_ROWS = 2**17  # in one forward pass
ADAM: dict[str, Any] = {"beta1": 0.9, "beta2": 0.999, "eps": 1e-5, "weight_decay": 0.0}
ADAM |= {"amsgrad": False, "maximize": False, "fused": True}


def new_layers(sizes: list[int], last_gain: float, generator: np.random.Generator) -> Layers:
    gains = [1.0] * (len(sizes) - 2) + [last_gain]
    return tuple(
        (gain * generator.standard_normal((outputs, inputs)) / math.sqrt(inputs), np.zeros(outputs))
        for gain, (inputs, outputs) in zip(gains, itertools.pairwise(sizes), strict=True)
    )


def starting_network(role: Role, settings: PPOSettings, start: Policy | None, seed: int) -> Neural:
    """`start` if it is a network, and otherwise one that plays almost uniformly. Either way with a critic."""
    generator, sizes = np.random.default_rng(seed), [len(role.observation_fields), *settings.hidden]
    critic = new_layers([*sizes, 1], 0.0, generator)
    if isinstance(start, Neural):
        return Neural(layers=start.layers, activation=start.activation, critic=start.critic or critic)
    actor = new_layers([*sizes, output_size(role)], 0.01, generator)
    if not role.choices:
        actor[-1][1][len(role.default_action) :] = INITIAL_LOG_STD
    return Neural(layers=actor, activation=settings.activation, critic=critic)


def checked_device(name: str) -> torch.device:
    try:
        return torch.zeros(1, device=name).cpu().to(name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(f"ppo.device: torch cannot use {name!r} here: {str(error).splitlines()[0]}") from None


class Learner:
    """Both networks live in one flat vector, so a step of Adam is one small operation."""

    def __init__(self, role: Role, settings: PPOSettings, start: Policy | None, seed: int) -> None:
        self.role, self.settings, self.device = role, settings, checked_device(settings.device)
        network = starting_network(role, settings, start, seed)
        arrays = [array for layer in (*network.layers, *network.critic) for array in layer]
        self.activation, self.depth = network.activation, len(network.layers)
        self.shapes, self.sizes = [array.shape for array in arrays], [array.size for array in arrays]
        self.weights = self.tensor(np.concatenate([array.ravel() for array in arrays])).requires_grad_()
        self.moments = torch.zeros((2, len(self.weights)), device=self.device)  # Adam's
        self.steps = torch.zeros((), device=self.device)
        self.value_scale = 1.0  # the critic's output is in this unit
        # Parts with fewer options than the widest are padded with options that are never drawn.
        offered = np.arange(max(role.choices, default=0)) < np.array(role.choices)[:, None]
        self.option_rows = self.tensor(np.cumsum(offered) - 1)
        self.padding = None if offered.all() else self.tensor(np.where(offered, 0, -1e4).astype(np.float32))

    def tensor(self, array: Array) -> Tensor:
        return torch.as_tensor(array, device=self.device)

    def layers(self, weights: Tensor) -> tuple[list[Any], list[Any]]:
        """The actor's and the critic's (weight, bias) pairs, as views of `weights`."""
        parts = [part.view(shape) for part, shape in zip(weights.split(self.sizes), self.shapes, strict=True)]
        pairs = list(zip(parts[::2], parts[1::2], strict=True))
        return pairs[: self.depth], pairs[self.depth :]

    def policy(self) -> Neural:
        weights = self.weights.detach().cpu().clone()
        if not weights.isfinite().all():
            raise SimulationError(
                f"Training {self.role.name} diverged: its network is no longer finite. "
                "Lower ppo.learning_rate, or scale the rewards."
            )
        actor, critic = ([(w.numpy(), b.numpy()) for w, b in pairs] for pairs in self.layers(weights))
        critic[-1] = tuple(array * self.value_scale for array in critic[-1])
        return Neural(layers=tuple(actor), activation=self.activation, critic=tuple(critic))

    def apply(self, layers: list[Any], observations: Tensor) -> Tensor:
        """Outputs `[output, row]`. With the rows last, the softmax over a few options vectorises."""
        values, activate = observations.T, torch.tanh_ if self.activation == "tanh" else torch.relu_
        for weight, bias in layers[:-1]:
            values = activate(torch.addmm(bias[:, None], weight, values))
        return torch.addmm(layers[-1][1][:, None], layers[-1][0], values)

    def log_chance_and_entropy(self, outputs: Tensor, samples: Tensor) -> tuple[Tensor, Tensor]:
        """The log-probability of each row's action, and the mean entropy, both up to a constant."""
        if not self.role.choices:
            mean, log_std = outputs.chunk(2)
            log_std = log_std.clamp(*LOG_STD_RANGE)
            return -(((samples.T - mean) / log_std.exp()) ** 2 / 2 + log_std).sum(0), log_std.sum(0).mean()
        shape = (len(self.role.choices), -1, len(samples))
        if self.padding is None:
            logits = outputs.view(shape)
        else:
            logits = outputs[self.option_rows].view(shape) + self.padding[..., None]
        logs = logits.log_softmax(1)
        return logs.gather(1, samples.T[:, None]).sum((0, 1)), (logs.exp() * logs).sum() / -len(samples)

    def rescale_critic(self, scale: float) -> None:
        """Change the critic's unit without changing its values (van Hasselt et al. 2016)."""
        for tensor in self.layers(self.weights.detach())[1][-1]:
            tensor *= self.value_scale / scale
        self.value_scale = scale

    def update(self, played: Neural, experience: Experience, endless: bool, remaining: float, seed: int) -> None:
        """Learn from a batch that `played` collected. `remaining` falls from 1 to 0 over the training."""
        settings, acting = self.settings, experience.alive[:-1]
        values = Network(played.critic, played.activation)(experience.observations).reshape(experience.alive.shape)
        advantage = advantages(experience, values, settings.gae_lambda, endless)[acting]
        target = centred(values[:-1], acting)[acting] + advantage
        if (spread := float(advantage.std())) == 0:  # nothing that the player did made any difference
            return
        self.rescale_critic(max(float(target.std()), spread))

        observations = self.tensor(experience.observations[:-1][acting])
        samples = self.tensor(experience.samples[acting].astype(np.int64 if self.role.choices else np.float32))
        advantages_and_targets = np.stack([advantage / spread, target / self.value_scale], axis=1)
        scores = self.tensor(advantages_and_targets.astype(np.float32))
        with torch.no_grad():
            actor, parts = self.layers(self.weights)[0], (observations.split(MAX_ROWS), samples.split(MAX_ROWS))
            old_log_chance = torch.cat(
                [self.log_chance_and_entropy(self.apply(actor, seen), own)[0] for seen, own in zip(*parts, strict=True)]
            )

        generator = np.random.default_rng(seed)
        minibatches = settings.minibatches or 1
        for _ in range(settings.passes):
            order = generator.permutation(len(samples))[: minibatches * settings.max_minibatch]
            for rows in self.tensor(order).chunk(minibatches):
                batch = (tensor.index_select(0, rows) for tensor in (observations, samples, old_log_chance, scores))
                loss = self.loss(*batch, entropy_bonus=settings.entropy * remaining)
                self.descend(loss, settings.learning_rate * (0.1 + 0.9 * remaining))

    def descend(self, loss: Tensor, rate: float) -> None:
        """One step of Adam. The functional form spares the seconds that `torch.optim.Adam` takes to load."""
        gradients = list(torch.autograd.grad(loss, self.weights))
        state: Any = [self.moments[0]], [self.moments[1]], [], [self.steps]
        adam([self.weights.detach()], gradients, *state, lr=rate, **ADAM)

    def loss(
        self,
        observations: Tensor,
        samples: Tensor,
        old_log_chance: Tensor,
        scores: Tensor,
        *,
        entropy_bonus: float,
    ) -> Tensor:
        (actor, critic), (advantage, target) = self.layers(self.weights), scores.T
        outputs = self.apply(actor, observations)
        log_chance, entropy = self.log_chance_and_entropy(outputs, samples)
        ratio = (log_chance - old_log_chance).clamp(max=10).exp()
        clipped = ratio.clamp(1 - self.settings.clip, 1 + self.settings.clip)
        gain = torch.minimum(ratio * advantage, clipped * advantage).mean()
        value_error = torch.nn.functional.mse_loss(self.apply(critic, observations)[0], target)
        loss = value_error - gain - entropy_bonus * entropy
        if not self.role.choices:  # far outside the space every draw clips to one action, and nothing leads back
            loss = loss + 0.01 * (outputs.chunk(2)[0].abs() - MEAN_LIMIT).relu().square().mean()
        return loss

    def state(self) -> list[Any]:
        """All that training has changed, for `restore`."""
        return [self.value_scale, *(own.detach().cpu().numpy() for own in (self.weights, self.moments, self.steps))]

    def restore(self, state: list[Any]) -> None:
        self.value_scale, *arrays = state
        for own, array in zip((self.weights, self.moments, self.steps), arrays, strict=True):
            own.detach().copy_(torch.tensor(array))
