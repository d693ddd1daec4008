"""One player's actor and critic, and the PPO update (Schulman et al. 2017)."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from econ_env.economy import Array, Role
from econ_env.errors import SimulationError
from policies.neural import Layers, Network, Neural, output_size
from policies.neural_kernels import layer_of
from policies.policy import Policy
from training.trainers.ppo import gradient as kernels
from training.trainers.ppo.advantages import advantages, centred, evened
from training.trainers.ppo.objective import Batch, Terms
from training.trainers.ppo.settings import PPOSettings
from training.trainers.rollouts.input_scale import InputScale
from training.trainers.rollouts.siblings import SIBLING, Experience

FINAL_NOISE = 0.03  # as a share of the noise at the start
WARM_NOISE = 0.4  # of the way from the final noise to the first, on a log scale: more would undo what was learnt
MAX_SILENT = 0.75  # the share of a layer's units that may be silent before they are revived
MIN_APART = 0.02  # the least distance between siblings' scores that the critic's unit allows for
SCALE_MEMORY = 0.9  # the unit of advantages keeps this much of itself from one batch to the next
CASES_PER_PASS = 16  # a batch gets no more passes than one for so many cases


def new_layers(sizes: list[int], last_gain: float, generator: np.random.Generator) -> Layers:
    gains = [1.0] * (len(sizes) - 2) + [last_gain]
    layers = [
        (gain * generator.standard_normal((outputs, inputs)) / math.sqrt(inputs), np.zeros(outputs))
        for gain, (inputs, outputs) in zip(gains, itertools.pairwise(sizes), strict=True)
    ]
    # An observation that never varies scores 0. Without biases, no hidden unit would then be active, or learn.
    _, first_biases = layers[0]
    first_biases[:] = gains[0] * generator.standard_normal(sizes[1])
    return tuple(layers)


def starting_network(role: Role, settings: PPOSettings, start: Policy | None, seed: int) -> Neural:
    """`start` if it is a network, and otherwise one that plays almost uniformly. Either way with a critic."""
    generator = np.random.default_rng(seed)
    sizes = [len(role.observation_fields), *settings.hidden]
    critic = new_layers([*sizes, 1], 0.0, generator)
    if isinstance(start, Neural):
        return Neural(layers=start.layers, activation=start.activation, critic=start.critic or critic)
    actor = new_layers([*sizes, output_size(role)], 0.01, generator)
    return Neural(layers=actor, activation=settings.activation, critic=critic)


def gradient_on(device: str) -> Callable[[Array, Array, Terms, Batch, Array], Array]:
    """What differentiates the loss on `device`. The CPU needs no torch, which takes seconds to load."""
    if device == "cpu":
        return kernels.gradient
    from training.trainers.ppo import torch_gradient

    torch_gradient.check_device(device)
    return partial(torch_gradient.gradient, device)


def _minibatches(cases: int, count: int, largest: int, generator: np.random.Generator) -> list[Array]:
    """The cases of one pass, in `count` random parts of at most `largest`."""
    if count == 1 and cases <= largest:
        return [np.arange(cases)]
    order = generator.permutation(cases)[: count * largest]
    return [np.sort(part) for part in np.array_split(order, min(count, len(order)))]


class Learner:
    """Both networks live in one flat vector, so a step of Adam is one small operation.

    They take observations as scores, (observation − `centre`) / `spread`. `policy` folds that into their first
    layers, so what comes out is a plain network on the economy's own observations.
    """

    def __init__(self, role: Role, settings: PPOSettings, start: Policy | None, seed: int) -> None:
        self.role = role
        self.settings = settings
        self.gradient = gradient_on(settings.device)
        network = starting_network(role, settings, start, seed)
        actor, self.actor_sizes, self.is_tanh = Network(network.layers, network.activation).packed
        critic, self.critic_sizes, _ = Network(network.critic, network.activation).packed
        self.activation = network.activation
        self.weights = np.concatenate([actor, critic])
        self.actor, self.critic = np.split(self.weights, [len(actor)])  # views, as are the layers
        self.actor_layers = [layer_of(self.actor, self.actor_sizes, n) for n in range(len(network.layers))]
        self.critic_layers = [layer_of(self.critic, self.critic_sizes, n) for n in range(len(network.critic))]
        self.moments, self.steps = np.zeros((2, len(self.weights)), np.float32), 0  # Adam's
        self.value_scale = 1.0  # the critic's output is in this unit
        self.advantage_scale = 0.0  # the unit of advantages
        self.inputs: InputScale | None = None
        # Until it has seen an observation, a new network is blind to them, whatever their size.
        fields = len(role.observation_fields)
        self.centre = np.zeros(fields)
        self.spread = np.full(fields, 1.0 if isinstance(start, Neural) else np.inf)
        self.has_critic = isinstance(start, Neural) and bool(start.critic)
        self.opening_noise = WARM_NOISE if self.has_critic else 1.0  # from 0, the final noise, to 1, the setting's
        self.actor_sum, self.summed_actors = np.zeros(len(actor)), 0  # for the average in `final_policy`
        self.remaining = 1.0  # falls to 0 over the training

    @property
    def noise(self) -> float:
        """The standard deviation of continuous actions. If it were learnt, it would die out before the mean is."""
        return self.settings.noise * FINAL_NOISE ** (1 - self.opening_noise * self.remaining)

    @property
    def rate(self) -> float:
        """The learning rate. With continuous actions it follows the noise, beyond which a batch tells nothing."""
        if self.role.choices:
            return self.settings.learning_rate * (0.1 + 0.9 * self.remaining)
        return self.settings.learning_rate * math.sqrt(self.noise) / 2

    @property
    def terms(self) -> Terms:
        choices = np.array(self.role.choices, np.int64)
        entropy = self.settings.entropy * self.remaining
        return Terms(
            self.actor_sizes, self.critic_sizes, self.is_tanh, choices, self.noise, self.settings.clip, entropy
        )

    def policy(self) -> Neural:
        if not np.isfinite(self.weights).all():
            raise SimulationError(
                f"Training {self.role.name} diverged: its network is no longer finite. Lower ppo.learning_rate."
            )
        actor = [(weight.copy(), bias.copy()) for weight, bias in self.actor_layers]
        critic = [(weight.copy(), bias.copy()) for weight, bias in self.critic_layers]
        weight, bias = critic[-1]
        critic[-1] = (weight * self.value_scale, bias * self.value_scale)
        for layers in (actor, critic):
            weight, bias = layers[0]
            layers[0] = (weight / self.spread, bias - weight @ (self.centre / self.spread))
        if not self.role.choices:
            weight, bias = actor[-1]
            parts = len(self.role.default_action)
            weight[parts:], bias[parts:] = 0.0, math.log(self.noise)
        return Neural(layers=tuple(actor), activation=self.activation, critic=tuple(critic))

    def add_to_average(self) -> None:
        self.actor_sum += Network(self.policy().layers, self.activation).packed[0]
        self.summed_actors += 1

    def final_policy(self) -> Neural:
        """The final policy: the mean of the actors that were added, if any were, with the present noise."""
        last = self.policy()
        if not self.summed_actors:
            return last
        mean = (self.actor_sum / self.summed_actors).astype(np.float32)
        layers = [layer_of(mean, self.actor_sizes, index) for index in range(len(last.layers))]
        _, output_biases = layers[-1]  # the actions' means, and then the logarithms of their noise
        output_biases[len(self.role.default_action) :] = math.log(self.noise)
        return Neural(layers=tuple(layers), activation=self.activation, critic=last.critic)

    def rescale_critic(self, scale: float) -> None:
        """Change the critic's unit without changing its values (van Hasselt et al. 2016)."""
        for array in self.critic_layers[-1]:
            array *= self.value_scale / scale
        self.value_scale = scale

    def rescale_inputs(self, observations: Array) -> None:
        """Add `observations[row, field]` to the statistics, without changing what a trained network computes."""
        first, seen = self.inputs is None, InputScale.of(observations)
        self.inputs = seen if self.inputs is None else self.inputs.merged(seen)
        centre, spread = self.inputs.mean, self.inputs.spread
        trained = [self.actor_layers[0]] if np.isfinite(self.spread).all() else []
        if self.has_critic or not first:
            trained.append(self.critic_layers[0])
        for weight, bias in trained:
            bias += weight @ ((centre - self.centre) / self.spread)
            weight *= spread / self.spread
        self.centre, self.spread = centre, spread

    def revive(self, scores: Array) -> None:
        """Wake a ReLU layer of the actor that has almost died, which a few unlucky steps can bring about.

        Units that are silent on all of `scores[row, field]` become active, with no say as yet (Sokar et al. 2023).
        """
        values = scores.T
        for (weight, bias), (following, _) in itertools.pairwise(self.actor_layers):
            values = weight @ values + bias[:, None]
            silent = values.max(axis=1) <= 0
            if silent.mean() > MAX_SILENT:
                bias[silent] += 0.5 - values[silent].mean(axis=1)
                following[:, silent] = 0
            values = np.maximum(values, 0)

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
        everyone = present.all()  # as is usual, and it spares some copies
        self.rescale_inputs(observations.reshape(present.size, -1) if everyone else observations[present])
        scores = (observations - self.centre.astype(np.float32)) / self.spread.astype(np.float32)
        if not everyone:
            scores[~present] = 0
        # Judged by its own spread alone, a batch of small advantages would count as much as one of large ones.
        own_spread = float(advantage[present].std())
        spread = self.advantage_scale = max(own_spread, SCALE_MEMORY * self.advantage_scale)
        target_spread = max(float(target[present].std()), spread)
        # Siblings may stand close together, and the critic's unit should suit worlds that are far apart.
        apart = float(np.sqrt(np.square(scores[:, 1] - scores[:, 0]).sum(axis=1).mean()))
        self.rescale_critic(target_spread / min(max(apart, MIN_APART), 1.0))

        if not self.role.choices:
            advantage = evened(advantage, scores[:, 0])
            advantage *= own_spread / advantage[present].std()
        legal = np.ones((*present.shape, 0), bool) if experience.legal is None else rows(experience.legal)
        if self.activation == "relu":
            self.revive(scores[:: math.ceil(len(scores) / 200), 0])
        arrays = Batch(
            observations=scores,
            samples=rows(experience.samples),
            barred=np.where(legal, 0, -1e4),
            log_chances=np.zeros(present.shape),
            acting=present,
            advantages=advantage / spread,
            targets=target / self.value_scale,
        )
        batch = Batch(*(np.ascontiguousarray(array, np.float32) for array in arrays))
        kernels.fill_log_chances(self.actor, self.terms, batch)
        return batch

    def halves_disagree(self, batch: Batch, experience: Experience) -> bool:
        """Whether the actor's gradient holds more noise than signal, judged by two halves of the families.

        Agents of one world share its shocks, so a batch may hold many decisions and yet few draws of what decides them
        (Byrd et al. 2012).
        """
        families = np.nonzero(experience.alive[:-1].sum(axis=SIBLING) > 1)[1]  # of each case
        halves = [np.flatnonzero(families % 2 == half) for half in (0, 1)]
        if not all(map(len, halves)):
            return True
        terms = self.terms._replace(entropy=0.0)  # the bonus is the same in both, whatever they met
        first, second = (
            self.gradient(self.actor, self.critic, terms, batch, half)[: len(self.actor)] for half in halves
        )
        return bool(first @ second < np.square(first - second).sum() / 4)

    def update(self, played: Neural, experience: Experience, endless: bool, seed: int, judge: bool = False) -> bool:
        """Learn from the families of worlds that `played` collected. If asked to `judge`, say if they were too few."""
        if (batch := self.batch(played, experience, endless)) is None:
            return judge
        is_noisy = judge and self.halves_disagree(batch, experience)
        settings = self.settings
        terms = self.terms
        generator = np.random.default_rng(seed)
        minibatches = settings.minibatches or 1
        cases, siblings = batch.acting.shape
        # Several passes over a few cases would push each to the clip, whatever its advantage.
        for _ in range(min(settings.passes, math.ceil(cases / CASES_PER_PASS))):
            for chosen in _minibatches(cases, minibatches, max(settings.max_minibatch // siblings, 1), generator):
                slopes = self.gradient(self.actor, self.critic, terms, batch, chosen)
                self.steps += 1
                kernels.adam(self.weights, slopes, self.moments, self.steps, self.rate)
        return is_noisy

    def state(self) -> list[Any]:
        """All that training has changed, for `restore`."""
        arrays = [self.weights, self.moments, self.actor_sum]
        return [self.value_scale, self.advantage_scale, self.steps, self.summed_actors, self.inputs, arrays]

    def restore(self, state: list[Any]) -> None:
        self.value_scale, self.advantage_scale, self.steps, self.summed_actors, inputs, arrays = state
        self.weights[:], self.moments[:], self.actor_sum[:] = arrays
        if inputs is not None:
            self.inputs = InputScale(*inputs)
            self.centre, self.spread = self.inputs.mean, self.inputs.spread
