"""A feed-forward network as a policy. It plays with NumPy alone, whichever library trained it."""

import itertools
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from scipy import special

from econ_env.economy import Array, Economy, Role
from econ_env.errors import InputError, SimulationError
from econ_env.keyed import normals
from policies import neural_kernels as kernels
from policies.policy import Actor, Policy, Seat

LOG_STD_RANGE = (-20.0, 2.0)


def _finite_float32(array: Array) -> Array:
    if not np.isfinite(array).all():
        raise ValueError("a network's weights must be finite")
    return np.ascontiguousarray(array, np.float32)


Weights = Annotated[np.ndarray, AfterValidator(_finite_float32)]
Layers = tuple[tuple[Weights, Weights], ...]  # (weight [out, in], bias [out]), as in torch.nn.Linear


def output_size(role: Role) -> int:
    """A logit for each option of each part; or for continuous actions, the means and then the log stds."""
    return sum(role.choices) or 2 * len(role.default_action)


class Network:
    """Layers, laid out for the kernels."""

    def __init__(self, layers: Layers, activation: str) -> None:
        weights = np.concatenate([array.ravel() for layer in layers for array in layer])
        sizes = np.array([layers[0][0].shape[1], *(len(bias) for _, bias in layers)])
        self.packed, self.inputs = (weights, sizes, activation == "tanh"), layers[0][0].shape[1]

    def rows(self, observations: Array) -> Array:
        return np.ascontiguousarray(observations, np.float32).reshape(-1, self.inputs)

    def __call__(self, observations: Array) -> Array:
        """The outputs `[row, output]` for observations `[..., field]`."""
        return kernels.run(*self.packed, self.rows(observations))


Forward = Callable[[Array], Array]
"""From observations `[world, agent, field]` to outputs `[row, output]`, laid out as `output_size` says."""


def _require(finite: bool | np.bool_, role: Role) -> None:
    if not finite:
        raise SimulationError(f"A network's output for {role.name} is not finite.")


def sampler(network: Forward, seat: Seat, signs: Array | float = 1.0) -> Callable[[Array], Array]:
    """Each period's draws `[world, agent, part]` from the distribution that the network describes.

    `signs[world, 1, 1]` multiplies the noise of continuous actions, so that two worlds can mirror each other.
    """
    return _option_sampler(network, seat) if seat.role.choices else _normal_sampler(network, seat, signs)


def _normal_sampler(network: Forward, seat: Seat, signs: Array | float) -> Callable[[Array], Array]:
    periods, parts = itertools.count(), len(seat.role.default_action)
    # Siblings, and the worlds of rival policies, repeat their keys. Drawing is the dearest part, so it is done once.
    distinct, places = np.unique(seat.keys, return_inverse=True)

    def draw(observations: Array) -> Array:
        outputs = network(observations).reshape(*seat.shape, 2 * parts)
        noise = signs * normals(distinct, next(periods), parts).take(places, axis=0)
        samples = outputs[..., :parts] + np.exp(outputs[..., parts:].clip(*LOG_STD_RANGE)) * noise
        _require(np.isfinite(samples).all(), seat.role)
        return samples

    return draw


def _option_sampler(network: Forward, seat: Seat) -> Callable[[Array], Array]:
    role, periods, keys = seat.role, itertools.count(), seat.keys.ravel()
    choices, shape = np.array(role.choices), (*seat.shape, len(role.default_action))

    def draw(observations: Array) -> Array:
        samples, legal = np.empty((len(keys), len(choices)), np.int64), seat.mask()
        if legal is None and isinstance(network, Network):
            rows = network.rows(observations).reshape(len(keys), network.inputs)
            _require(kernels.run_and_draw(*network.packed, rows, choices, keys, next(periods), samples), role)
            return samples.reshape(shape)
        logits = network(observations)
        if legal is not None:
            logits = np.where(legal.reshape(len(keys), -1), logits, np.float32(-np.inf))
        _require(kernels.draw_options(logits.T.copy(), choices, keys, next(periods), samples), role)
        return role.legalised(samples.reshape(shape), legal)  # rounding may carry a draw past the last legal one

    return draw


def picker(network: Forward, seat: Seat) -> Callable[[Array], Array]:
    """As `sampler`, but for the most likely actions."""
    role, choices = seat.role, np.array(seat.role.choices)

    def pick(observations: Array) -> Array:
        if role.choices and not role.masked and isinstance(network, Network):
            rows = network.rows(observations)
            chosen = np.empty((len(rows), len(choices)), np.int64)
            _require(kernels.run_and_pick(*network.packed, rows, choices, chosen), role)
            return chosen.reshape(*seat.shape, -1)
        outputs = network(observations)
        _require(np.isfinite(outputs).all(), role)
        if role.choices:
            return role.best_legal(outputs.reshape(*seat.shape, -1), seat.mask())
        return outputs[:, : len(role.default_action)].reshape(*seat.shape, -1)

    return pick


def network_actor(network: Forward, seat: Seat, greedy: bool) -> Actor:
    choose = picker(network, seat) if greedy else sampler(network, seat)
    return lambda observations, rewards: to_actions(choose(observations), seat.role)


def to_actions(samples: Array, role: Role) -> Array:
    """Options are actions already. A continuous sample is clipped to [-1, 1], which spans the space."""
    if role.choices:
        return samples
    low, high = role.action_bounds
    rows = np.ascontiguousarray(samples, np.float64).reshape(-1, len(low))
    return kernels.onto_space(rows, low, high).reshape(samples.shape)


def split_parts(outputs: Array, role: Role) -> list[Array]:
    return np.split(outputs, np.cumsum(role.choices)[:-1], axis=1)


def layers_of(modules: Iterable[Any]) -> list[Any]:
    """The innermost torch modules, in order. Torch's own iterators would skip one that is used twice."""
    layers = []
    for module in modules:
        inner = [child for child in module._modules.values() if child is not None]
        layers += layers_of(inner) if inner else [module]
    return layers


class Neural(Policy):
    """A feed-forward network that all of a player's agents share. It plays without torch.

    Its outputs are a logit for each option of each part of the action. For continuous actions they are the means and
    then the log standard deviations, on a scale where −1 to 1 spans the space. Options that an action mask bars have no
    chance.

    `Neural.from_torch(*modules)` takes `Linear` layers with `Tanh` or `ReLU` between them, and `to_torch` copies the
    weights back.

    Examples
    --------
    >>> import numpy as np
    >>> import econ_env, policies
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> fields = len(economy.roles["central_bank"].observation_fields)
    >>> dove = policies.Neural(layers=((np.zeros((5, fields)), np.arange(5.0)[::-1]),), greedy=True)
    >>> float(policies.play(economy, {"central_bank": dove})["interest_rate"][0, -1, 0])
    0.0025
    """

    stationary = anonymous = True
    layers: Annotated[Layers, Field(min_length=1)] = Field(
        description="Each layer's weight `[out, in]` and bias `[out]`."
    )
    activation: Literal["tanh", "relu"] = Field(default="tanh", description='Between the layers: "tanh" or "relu".')
    greedy: bool = Field(default=False, description="Whether it takes the most likely action.")
    critic: Layers = Field(default=(), description="The layers of a value network, kept only for further training.")
    trained_at: dict[str, float] = Field(
        default_factory=dict, description="The observations that never varied in training, to warn of extrapolation."
    )

    @model_validator(mode="after")
    def _layers_fit(self) -> Self:
        for layers in (self.layers, self.critic):
            if any(weight.ndim != 2 or bias.shape != weight.shape[:1] for weight, bias in layers):
                raise ValueError("each layer must be a weight [out, in] and a bias [out]")
            if any(a.shape[0] != b.shape[1] for (a, _), (b, _) in itertools.pairwise(layers)):
                raise ValueError("each layer must take as many inputs as the one before has outputs")
        return self

    @classmethod
    def from_torch(cls, *modules: Any, greedy: bool = False) -> Self:
        """The policy of torch modules applied in turn: `Linear` layers with `Tanh` or `ReLU` between."""
        from policies.foreign.torch_copies import plain_copy

        leaves = layers_of(map(plain_copy, modules))
        kinds = [type(leaf).__name__ for leaf in leaves]
        between = set(kinds[1::2])
        if set(kinds[::2]) != {"Linear"} or len(kinds) % 2 == 0 or between not in (set(), {"Tanh"}, {"ReLU"}):
            raise InputError(f"Expected Linear layers with Tanh or ReLU between them, not {kinds}.")

        def copy(tensor: Any) -> Array:
            return tensor.detach().cpu().numpy().copy()

        layers = tuple(
            (copy(leaf.weight), np.zeros(leaf.out_features) if leaf.bias is None else copy(leaf.bias))
            for leaf in leaves[::2]
        )
        return cls(layers=layers, activation="relu" if "ReLU" in between else "tanh", greedy=greedy)

    def to_torch(self, *modules: Any) -> None:
        """Copy the weights into torch modules of the same form as those that `from_torch` would take."""
        if (theirs := self.from_torch(*modules).form) != self.form:
            raise InputError(f"The network has the form {self.form}, and the modules {theirs}.")
        for leaf, (weight, bias) in zip(layers_of(modules)[::2], self.layers, strict=True):
            leaf.load_state_dict({"weight": leaf.weight.new_tensor(weight), "bias": leaf.weight.new_tensor(bias)})

    @property
    def form(self) -> tuple[str, list[tuple[int, ...]]]:
        return self.activation, [weight.shape for weight, _ in self.layers]

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        have = (self.layers[0][0].shape[1], self.layers[-1][0].shape[0])
        need = (len(role.observation_fields), output_size(role))
        return None if have == need else f"its (inputs, outputs) are {have}, and the role needs {need}"

    def probabilities(self, role: Role, observations: Array) -> list[Array]:
        """For each part of a discrete action, the chances `[row, option]` of its options."""
        if not role.choices:
            raise InputError(f"The actions of {role.name} are continuous, so they have no probabilities.")
        outputs = Network(self.layers, self.activation)(observations)
        parts = split_parts(outputs.astype(np.float64), role)
        if self.greedy:
            return [np.eye(part.shape[1])[part.argmax(axis=1)] for part in parts]
        return [special.softmax(part, axis=1) for part in parts]

    def start(self, seat: Seat) -> Actor:
        return network_actor(Network(self.layers, self.activation), seat, self.greedy)
