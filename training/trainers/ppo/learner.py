"""One player's actor and critic, and the PPO update (Schulman et al. 2017)."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.optim.adam import adam

from econ_env.economy import Array, Role
from econ_env.errors import InputError, SimulationError
from policies.neural import Layers, Network, Neural, output_size
from policies.policy import Policy
from training.trainers.ppo.experience import SIBLING, Experience, advantages, centred, evened
from training.trainers.ppo.input_scale import InputScale
from training.trainers.ppo.settings import PPOSettings

FINAL_NOISE = 0.03  # as a share of the noise at the start
WARM_NOISE = 0.4  # of the way from the final noise to the first, on a log scale: more would undo what was learnt
MEAN_LIMIT = 1.0  # how far outside its space a continuous action's mean may lie, in units of its noise
MEAN_PENALTY = 0.02
MAX_SILENT = 0.75  # the share of a layer's units
MIN_APART = 0.02
STAKES_MEMORY = 0.9  # from one batch to the next
CASES_PER_PASS = 16
MAX_ROWS = 2**17  # in one forward pass
ADAM: dict[str, Any] = {"beta1": 0.9, "beta2": 0.999, "eps": 1e-5, "weight_decay": 0.0}
ADAM |= {"amsgrad": False, "maximize": False, "fused": True}


def new_layers(sizes: list[int], last_gain: float, generator: np.random.Generator) -> Layers:
    gains = [1.0] * (len(sizes) - 2) + [last_gain]
    layers = [
        (gain * generator.standard_normal((outputs, inputs)) / math.sqrt(inputs), np.zeros(outputs))
        for gain, (inputs, outputs) in zip(gains, itertools.pairwise(sizes), strict=True)
    ]
    # An observation that never varies scores 0. Without biases, no hidden unit would then be active, or learn.
    layers[0][1][:] = gains[0] * generator.standard_normal(sizes[1])
    return tuple(layers)


def starting_network(role: Role, settings: PPOSettings, start: Policy | None, seed: int) -> Neural:
    """`start` if it is a network, and otherwise one that plays almost uniformly. Either way with a critic."""
    generator, sizes = np.random.default_rng(seed), [len(role.observation_fields), *settings.hidden]
    critic = new_layers([*sizes, 1], 0.0, generator)
    if isinstance(start, Neural):
        return Neural(layers=start.layers, activation=start.activation, critic=start.critic or critic)
    actor = new_layers([*sizes, output_size(role)], 0.01, generator)
    return Neural(layers=actor, activation=settings.activation, critic=critic)


def checked_device(name: str) -> torch.device:
    try:
        return torch.zeros(1, device=name).cpu().to(name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(f"ppo.device: torch cannot use {name!r} here: {str(error).splitlines()[0]}") from None


class Batch(NamedTuple):
    """Tensors `[case, sibling, ...]`. A case is one agent's decision in one period of one family."""

    observations: Tensor  # as scores
    samples: Tensor
    log_chances: Tensor  # of the samples, when they were drawn
    acting: Tensor  # 1, or 0 for a sibling in which the agent has left
    advantages: Tensor
    targets: Tensor  # for the critic
    barred: Tensor  # what action masks add to the logits; without masks, its last axis is empty


class Learner:
    """Both networks live in one flat vector, so a step of Adam is one small operation.

    They take observations as scores, (observation − `centre`) / `spread`. `policy` folds that into their first
    layers, so what comes out is a plain network on the economy's own observations.
    """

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
        self.stakes = 0.0  # the unit of advantages
        self.inputs: InputScale | None = None
        # Until it has seen an observation, a new network is blind to them, whatever their size.
        fields = len(role.observation_fields)
        self.centre, self.spread = np.zeros(fields), np.full(fields, 1.0 if isinstance(start, Neural) else np.inf)
        self.has_critic = isinstance(start, Neural) and bool(start.critic)
        self.unsettled = WARM_NOISE if self.has_critic else 1.0
        self.remaining = 1.0  # falls to 0 over the training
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

    @property
    def noise(self) -> float:
        """The standard deviation of continuous actions. If it were learnt, it would die out before the mean is."""
        return self.settings.noise * FINAL_NOISE ** (1 - self.unsettled * self.remaining)

    @property
    def rate(self) -> float:
        """The learning rate. With continuous actions it follows the noise, beyond which a batch tells nothing."""
        if self.role.choices:
            return self.settings.learning_rate * (0.1 + 0.9 * self.remaining)
        return self.settings.learning_rate * math.sqrt(self.noise) / 2

    def policy(self) -> Neural:
        weights = self.weights.detach().cpu().clone()
        if not weights.isfinite().all():
            raise SimulationError(
                f"Training {self.role.name} diverged: its network is no longer finite. Lower ppo.learning_rate."
            )
        actor, critic = ([(w.numpy(), b.numpy()) for w, b in pairs] for pairs in self.layers(weights))
        critic[-1] = tuple(array * self.value_scale for array in critic[-1])
        for layers in (actor, critic):
            weight, bias = layers[0]
            layers[0] = (weight / self.spread, bias - weight @ (self.centre / self.spread))
        if not self.role.choices:
            (weight, bias), parts = actor[-1], len(self.role.default_action)
            weight[parts:], bias[parts:] = 0.0, math.log(self.noise)
        return Neural(layers=tuple(actor), activation=self.activation, critic=tuple(critic))

    def apply(self, layers: list[Any], observations: Tensor) -> Tensor:
        """Outputs `[output, row]`. With the rows last, the softmax over a few options vectorises."""
        values, activate = observations.T, torch.tanh_ if self.activation == "tanh" else torch.relu_
        for weight, bias in layers[:-1]:
            values = activate(torch.addmm(bias[:, None], weight, values))
        return torch.addmm(layers[-1][1][:, None], layers[-1][0], values)

    def log_chance_and_entropy(self, outputs: Tensor, samples: Tensor, barred: Tensor) -> tuple[Tensor, Tensor]:
        """The log-probability of each row's action, and the mean entropy, both up to a constant."""
        if not self.role.choices:
            errors = (samples.T - outputs.chunk(2)[0]) / self.noise
            return errors.square().sum(0) / -2, outputs.new_zeros(())
        if self.role.masked:
            outputs = outputs + barred.T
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

    def rescale_inputs(self, observations: Array) -> None:
        """Add `observations[row, field]` to the statistics, without changing what a trained network computes."""
        first, seen = self.inputs is None, InputScale.of(observations)
        self.inputs = seen if self.inputs is None else self.inputs.merged(seen)
        centre, spread = self.inputs.mean, self.inputs.spread
        actor, critic = self.layers(self.weights.detach())
        trained = [actor[0]] if np.isfinite(self.spread).all() else []
        if self.has_critic or not first:
            trained.append(critic[0])
        for weight, bias in trained:
            bias += weight @ self.tensor((centre - self.centre) / self.spread).float()
            weight *= self.tensor(spread / self.spread).float()
        self.centre, self.spread = centre, spread

    def revive(self, scores: Tensor) -> None:
        """Wake a ReLU layer of the actor that has almost died, which a few unlucky steps can bring about.

        Units that are silent on all of `scores[row, field]` become active, with no say as yet (Sokar et al. 2023).
        """
        values = scores.T
        for (weight, bias), (following, _) in itertools.pairwise(self.layers(self.weights.detach())[0]):
            values = torch.addmm(bias[:, None], weight, values)
            silent = values.amax(dim=1) <= 0
            if silent.float().mean() > MAX_SILENT:
                bias[silent] += 0.5 - values[silent].mean(dim=1)
                following[:, silent] = 0
            values = values.relu()

    def batch(self, played: Neural, experience: Experience, endless: bool) -> Batch | None:
        """What there is to learn from `experience`. None if nothing that the player did made a difference."""
        acting = experience.alive[:-1]
        values = Network(played.critic, played.activation)(experience.observations).reshape(experience.alive.shape)
        advantage = advantages(experience, values, self.settings.gae_lambda, endless)
        target = centred(values[:-1], acting) + advantage
        compared = acting.sum(axis=SIBLING) > 1

        def rows(array: Array) -> Array:
            return np.moveaxis(array, SIBLING, 3)[compared]

        observations, present, advantage, target = map(rows, (experience.observations[:-1], acting, advantage, target))
        if not advantage.any():
            return None
        self.rescale_inputs(observations[present])
        scores = (observations - self.centre.astype(np.float32)) / self.spread.astype(np.float32)
        scores[~present] = 0
        # Judged by its own spread alone, a batch with small stakes would count as much as one with large stakes.
        own_spread = float(advantage[present].std())
        spread = self.stakes = max(own_spread, STAKES_MEMORY * self.stakes)
        target_spread = max(float(target[present].std()), spread)
        # Siblings may stand close together, and the critic's unit should suit worlds that are far apart.
        apart = float(np.sqrt(np.square(scores[:, 1] - scores[:, 0]).sum(axis=1).mean()))
        self.rescale_critic(target_spread / min(max(apart, MIN_APART), 1.0))

        if not self.role.choices:
            advantage = evened(advantage, scores[:, 0])
            advantage *= own_spread / advantage[present].std()
        samples = rows(experience.samples).astype(np.int64 if self.role.choices else np.float32)
        numbers = (present, advantage / spread, target / self.value_scale)
        seen, drawn = self.tensor(scores), self.tensor(samples)
        legal = np.ones((*present.shape, 0), bool) if experience.legal is None else rows(experience.legal)
        barred = self.tensor(np.where(legal, np.float32(0), np.float32(-1e4)))
        if self.activation == "relu":
            self.revive(seen[:: math.ceil(len(seen) / 200), 0])
        with torch.no_grad():
            actor = self.layers(self.weights)[0]
            parts = zip(*(tensor.flatten(0, 1).split(MAX_ROWS) for tensor in (seen, drawn, barred)), strict=True)
            log_chances = [self.log_chance_and_entropy(self.apply(actor, part), *own)[0] for part, *own in parts]
        acted, advantages_, targets = (self.tensor(array.astype(np.float32)) for array in numbers)
        return Batch(seen, drawn, torch.cat(log_chances).view(present.shape), acted, advantages_, targets, barred)

    def update(self, played: Neural, experience: Experience, endless: bool, seed: int) -> None:
        """Learn from the families of worlds that `played` collected."""
        if (batch := self.batch(played, experience, endless)) is None:
            return
        settings, generator = self.settings, np.random.default_rng(seed)
        minibatches, (cases, siblings) = settings.minibatches or 1, batch.acting.shape
        # Several passes over a few cases would push each to the clip, whatever its stakes.
        for _ in range(min(settings.passes, math.ceil(cases / CASES_PER_PASS))):
            order = generator.permutation(cases)[: minibatches * max(settings.max_minibatch // siblings, 1)]
            for chosen in self.tensor(order).chunk(minibatches):
                loss = self.loss(Batch(*(tensor.index_select(0, chosen) for tensor in batch)))
                self.descend(loss, self.rate)

    def descend(self, loss: Tensor, rate: float) -> None:
        """One step of Adam. The functional form spares the seconds that `torch.optim.Adam` takes to load."""
        gradients = list(torch.autograd.grad(loss, self.weights))
        state: Any = [self.moments[0]], [self.moments[1]], [], [self.steps]
        adam([self.weights.detach()], gradients, *state, lr=rate, **ADAM)

    def loss(self, batch: Batch) -> Tensor:
        (actor, critic), acting = self.layers(self.weights), batch.acting
        observations = batch.observations.flatten(0, 1)
        outputs = self.apply(actor, observations)
        log_chance, entropy = self.log_chance_and_entropy(
            outputs, batch.samples.flatten(0, 1), batch.barred.flatten(0, 1)
        )
        ratio = (log_chance.view(acting.shape) - batch.log_chances).clamp(max=10).exp()
        clipped = ratio.clamp(1 - self.settings.clip, 1 + self.settings.clip)
        gain = torch.minimum(ratio * batch.advantages, clipped * batch.advantages).mean()
        # Only the differences between siblings count, so the critic learns nothing else.
        errors = (self.apply(critic, observations).view(acting.shape) - batch.targets) * acting
        errors = errors - acting * errors.sum(1, keepdim=True) / acting.sum(1, keepdim=True)
        loss = errors.square().mean() - gain - self.settings.entropy * self.remaining * entropy
        if not self.role.choices:  # far outside the space every draw clips to one action, and nothing leads back
            beyond = (outputs.chunk(2)[0].abs() - 1) / self.noise - MEAN_LIMIT
            loss = loss + MEAN_PENALTY * beyond.relu().mean()
        return loss

    def state(self) -> list[Any]:
        """All that training has changed, for `restore`."""
        tensors = [own.detach().cpu().numpy() for own in (self.weights, self.moments, self.steps)]
        return [self.value_scale, self.stakes, self.inputs, tensors]

    def restore(self, state: list[Any]) -> None:
        self.value_scale, self.stakes, inputs, arrays = state
        if inputs is not None:
            self.inputs = InputScale(*inputs)
            self.centre, self.spread = self.inputs.mean, self.inputs.spread
        for own, array in zip((self.weights, self.moments, self.steps), arrays, strict=True):
            own.detach().copy_(torch.tensor(array))
