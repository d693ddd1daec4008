"""A network's forward pass and its action draws, as kernels.

Activations are `[feature, row]`, so that each inner loop runs along the batch and vectorises. Rows go
through in tiles that fit the processor's cache.
"""

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, uniform
from econ_env.utils.jit import kernel

F = np.float32
TILE = 256

vectorised = kernel(fastmath={"contract"})


@vectorised
def tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, cut after 11 terms. It is within 1e-6 of tanh."""
    x = F(7.6) if x > F(7.6) else x
    x = F(-7.6) if x < F(-7.6) else x
    s = x * x
    top = ((((s + F(2145)) * s + F(675675)) * s + F(64324260)) * s + F(1964187225)) * s + F(13749310575)
    bottom = (((F(66) * s + F(45045)) * s + F(7567560)) * s + F(413513100)) * s + F(6547290750)
    return x * top / (bottom * s + F(13749310575))


@vectorised
def exp_of_negative(x: np.float32) -> np.float32:
    """exp(x) for x ≤ 0, within 1e-6: a Taylor series for exp(x / 16), squared four times. It is 0 below -20."""
    y = (F(-20) if x < F(-20) else x) * F(1 / 16)
    power = F(1)
    for order in range(8, 0, -1):
        power = F(1) + power * y * F(1 / order)
    for _ in range(4):
        power *= power
    return F(0) if x < F(-20) else power


@vectorised
def activate(values: Array, biases: Array, is_hidden: bool, is_tanh: bool) -> None:
    """Add a layer's biases to `values[feature, row]`, and if it is a hidden one apply the activation."""
    for feature in range(len(values)):
        bias = biases[feature]
        if not is_hidden:
            for i in range(values.shape[1]):
                values[feature, i] += bias
        elif is_tanh:
            for i in range(values.shape[1]):
                values[feature, i] = tanh(values[feature, i] + bias)
        else:
            for i in range(values.shape[1]):
                total = values[feature, i] + bias
                values[feature, i] = F(0) if total < 0 else total


@vectorised
def layer_of(weights: Array, sizes: Array, layer: int) -> tuple[Array, Array]:
    """One layer's matrix and biases, as views. `weights` holds those of each layer in turn, end to end."""
    first = 0
    for earlier in range(layer):
        first += (sizes[earlier] + 1) * sizes[earlier + 1]
    inputs, outputs = sizes[layer], sizes[layer + 1]
    middle = first + outputs * inputs
    return weights[first:middle].reshape(outputs, inputs), weights[middle : middle + outputs]


@vectorised
def run_tile(weights: Array, sizes: Array, is_tanh: bool, observations: Array) -> Array:
    """The outputs `[output, row]` for observations `[row, field]`."""
    values = np.empty((0, 0), F)
    for layer in range(len(sizes) - 1):
        matrix, biases = layer_of(weights, sizes, layer)
        values = np.dot(matrix, values) if layer else np.dot(matrix, observations.T)
        activate(values, biases, layer < len(sizes) - 2, is_tanh)
    return values


@kernel
def run(weights: Array, sizes: Array, is_tanh: bool, observations: Array) -> Array:
    """The outputs `[row, output]` for observations `[row, field]`."""
    result = np.empty((len(observations), sizes[-1]), F)
    for first in range(0, len(observations), TILE):
        outputs = run_tile(weights, sizes, is_tanh, observations[first : first + TILE])
        for i in range(outputs.shape[1]):
            for output in range(outputs.shape[0]):
                result[first + i, output] = outputs[output, i]
    return result


@vectorised
def draw_options(logits: Array, choices: Array, keys: Keys, period: int, chosen: Array) -> bool:
    """Fill `chosen[row, part]` from the softmax of `logits[option, row]`. False if a logit is not finite.

    An option is chosen where the running total of chances passes a uniform draw. Policies that are alike
    then mostly act alike on the same draws, which steadies the differences between their payoffs.
    """
    rows, first, finite = len(keys), 0, True
    largest, left, passed = np.empty(rows, F), np.empty(rows, F), np.empty(rows, np.int32)
    for part, size in enumerate(choices):
        largest[:], left[:], passed[:] = -np.inf, 0, 0
        for option in range(first, first + size):
            for i in range(rows):
                largest[i] = logits[option, i] if logits[option, i] > largest[i] else largest[i]
        for option in range(first, first + size):
            for i in range(rows):
                logits[option, i] = exp_of_negative(logits[option, i] - largest[i])
                left[i] += logits[option, i]
        for i in range(rows):
            finite &= left[i] > 0
            left[i] *= F(uniform(keys[i], period * len(choices) + part))
        for option in range(first, first + size - 1):
            for i in range(rows):
                left[i] -= logits[option, i]
                passed[i] += left[i] > 0
        for i in range(rows):
            chosen[i, part] = passed[i]
        first += size
    return finite


@kernel
def run_and_draw(
    weights: Array,
    sizes: Array,
    is_tanh: bool,
    observations: Array,
    choices: Array,
    keys: Keys,
    period: int,
    chosen: Array,
) -> bool:
    finite = True
    for first in range(0, len(keys), TILE):
        last = first + TILE
        logits = run_tile(weights, sizes, is_tanh, observations[first:last])
        finite &= draw_options(logits, choices, keys[first:last], period, chosen[first:last])
    return finite


@kernel
def run_and_pick(
    weights: Array, sizes: Array, is_tanh: bool, observations: Array, choices: Array, chosen: Array
) -> bool:
    """Fill `chosen[row, part]` with the likeliest options. False if a logit is not finite."""
    finite = True
    for start in range(0, len(observations), TILE):
        logits, first = run_tile(weights, sizes, is_tanh, observations[start : start + TILE]), 0
        rows = logits.shape[1]
        largest, best = np.empty(rows, F), np.empty(rows, np.int32)
        for part, size in enumerate(choices):
            largest[:], best[:] = -np.inf, 0
            for option in range(size):
                for i in range(rows):
                    logit = logits[first + option, i]
                    finite &= abs(logit) < F(np.inf)
                    best[i] = np.int32(option) if logit > largest[i] else best[i]
                    largest[i] = logit if logit > largest[i] else largest[i]
            for i in range(rows):
                chosen[start + i, part] = best[i]
            first += size
    return finite


@kernel
def onto_space(samples: Array, low: Array, high: Array) -> Array:
    """`samples[row, part]`, moved from [−1, 1] to the space and clipped. Unlike min() and max(), this keeps a NaN."""
    actions = np.empty_like(samples)
    for part in range(samples.shape[1]):
        for row in range(len(samples)):
            value = low[part] + (samples[row, part] + 1) / 2 * (high[part] - low[part])
            actions[row, part] = low[part] if value < low[part] else high[part] if value > high[part] else value
    return actions
