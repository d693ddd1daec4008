"""The gradient of PPO's loss, as kernels. `torch_gradient.py` has the same loss in a form that is easier to read.

Networks this small spend most of torch's time between its operations. Here a tile of rows goes forward and back
while it is still in the processor's cache. Arrays in a tile are `[feature, row]`. A "slope" is the derivative of
the loss.
"""

import math

import numpy as np

from econ_env.economy import Array
from econ_env.utils.jit import kernel
from policies.neural_kernels import TILE, F, activate, exp_of_negative, layer_of, vectorised
from training.trainers.ppo.objective import MAX_LOG_RATIO, MEAN_LIMIT, MEAN_PENALTY, Batch, Terms

summing = kernel(fastmath={"contract", "reassoc"})


@vectorised
def gathered(array: Array, cases: Array) -> Array:
    """The tile `[feature, row]` for some cases of `array[case, sibling, feature]`."""
    _, siblings, features = array.shape
    tile = np.empty((features, len(cases) * siblings), F)
    for place in range(len(cases)):
        for sibling in range(siblings):
            source = array[cases[place], sibling]
            row = place * siblings + sibling
            for feature in range(features):
                tile[feature, row] = source[feature]
    return tile


@vectorised
def forward(weights: Array, sizes: Array, is_tanh: bool, inputs: Array) -> list[Array]:
    """The inputs, and then what each layer puts out."""
    values = [inputs]
    for layer in range(len(sizes) - 1):
        matrix, biases = layer_of(weights, sizes, layer)
        values.append(np.dot(matrix, values[-1]))
        activate(values[-1], biases, layer < len(sizes) - 2, is_tanh)
    return values


@summing
def backward(weights: Array, sizes: Array, is_tanh: bool, values: list[Array], slopes: Array, total: Array) -> None:
    """Add the weights' gradient to `total`, given the outputs' `slopes`."""
    for layer in range(len(sizes) - 2, -1, -1):
        matrix_total, bias_total = layer_of(total, sizes, layer)
        inputs = values[layer]
        product = np.dot(slopes, inputs.T)
        for output in range(len(slopes)):
            for feature in range(len(inputs)):
                matrix_total[output, feature] += product[output, feature]
            over_rows = F(0)
            for i in range(slopes.shape[1]):
                over_rows += slopes[output, i]
            bias_total[output] += over_rows
        if layer:
            slopes = np.dot(layer_of(weights, sizes, layer)[0].T, slopes)
            flat, active = slopes.ravel(), inputs.ravel()
            for i in range(len(flat)):
                flat[i] *= F(1) - active[i] * active[i] if is_tanh else F(active[i] > 0)


@vectorised
def softmax(logits: Array, chances: Array, entropy: Array) -> None:
    """Turn one part's `logits` into log-chances, and fill `chances` and `entropy[row]`."""
    options, rows = logits.shape
    largest, total = logits[0].copy(), np.zeros(rows, F)
    for option in range(1, options):
        for i in range(rows):
            largest[i] = logits[option, i] if logits[option, i] > largest[i] else largest[i]
    for option in range(options):
        for i in range(rows):
            chances[option, i] = exp_of_negative(logits[option, i] - largest[i])
            total[i] += chances[option, i]
    for i in range(rows):
        largest[i] += np.log(total[i])
        total[i], entropy[i] = F(1) / total[i], 0
    for option in range(options):
        for i in range(rows):
            logits[option, i] -= largest[i]
            chances[option, i] *= total[i]
            entropy[i] -= chances[option, i] * logits[option, i]


@vectorised
def judged(outputs: Array, terms: Terms, batch: Batch, cases: Array) -> tuple[Array, Array]:
    """Each row's log-chance of its sample, up to a constant, and its derivative `[output, row]`.

    `outputs` is overwritten with the slopes of the entropy bonus, or of the penalty on means far out.
    """
    samples = gathered(batch.samples, cases)
    rows = outputs.shape[1]
    log_chances = np.zeros(rows, F)
    derivative = np.zeros_like(outputs)
    if not len(terms.choices):
        for part in range(len(samples)):
            for i in range(rows):
                mean = outputs[part, i]
                error = (samples[part, i] - mean) / terms.noise
                log_chances[i] -= error * error / 2
                derivative[part, i] = error / terms.noise
                is_far_out = (abs(mean) - 1) / terms.noise > MEAN_LIMIT
                outputs[part, i] = is_far_out * math.copysign(MEAN_PENALTY / terms.noise / len(samples), mean)
        outputs[len(samples) :] = 0
        return log_chances, derivative

    if batch.barred.size:
        outputs += gathered(batch.barred, cases)
    first, entropy, bonus = 0, np.empty(rows, F), F(terms.entropy)
    for part, options in enumerate(terms.choices):
        logs, chances = outputs[first : first + options], derivative[first : first + options]
        softmax(logs, chances, entropy)
        for option in range(options):
            for i in range(rows):
                chosen = F(samples[part, i] == F(option))
                log_chances[i] += chosen * logs[option, i]
                logs[option, i] = bonus * chances[option, i] * (logs[option, i] + entropy[i])
                chances[option, i] = chosen - chances[option, i]
        first += options
    return log_chances, derivative


@vectorised
def actor_slopes(outputs: Array, terms: Terms, batch: Batch, cases: Array) -> Array:
    log_chances, derivative = judged(outputs, terms, batch, cases)
    siblings = batch.acting.shape[1]
    pull = np.empty(len(log_chances), F)
    for place, case in enumerate(cases):
        for sibling in range(siblings):
            row = place * siblings + sibling
            advantage = batch.advantages[case, sibling]
            change = log_chances[row] - batch.log_chances[case, sibling]
            ratio = np.exp(min(change, F(MAX_LOG_RATIO)))
            clipped = ((advantage > 0) & (ratio > 1 + terms.clip)) | ((advantage < 0) & (ratio < 1 - terms.clip))
            pull[row] = ratio * advantage * F(~clipped & (change <= MAX_LOG_RATIO))
    for output in range(len(outputs)):
        for i in range(len(pull)):
            outputs[output, i] -= pull[i] * derivative[output, i]
    return outputs


@vectorised
def critic_slopes(outputs: Array, batch: Batch, cases: Array) -> Array:
    siblings = batch.acting.shape[1]
    errors = outputs.reshape(len(cases), siblings)
    for place, case in enumerate(cases):
        total = present = F(0)
        for sibling in range(siblings):
            errors[place, sibling] -= batch.targets[case, sibling]
            total += errors[place, sibling] * batch.acting[case, sibling]
            present += batch.acting[case, sibling]
        for sibling in range(siblings):
            errors[place, sibling] = F(2) * (errors[place, sibling] - total / present) * batch.acting[case, sibling]
    return outputs


@kernel
def gradient(actor: Array, critic: Array, terms: Terms, batch: Batch, cases: Array) -> Array:
    """The gradient of the loss on `cases`, for the actor's weights and then the critic's."""
    total = np.zeros(len(actor) + len(critic), F)
    siblings = batch.acting.shape[1]
    step = max(TILE // siblings, 1)
    for first in range(0, len(cases), step):
        tile = cases[first : first + step]
        inputs = gathered(batch.observations, tile)
        values = forward(actor, terms.actor_sizes, terms.is_tanh, inputs)
        slopes = actor_slopes(values[-1], terms, batch, tile)
        backward(actor, terms.actor_sizes, terms.is_tanh, values, slopes, total[: len(actor)])
        values = forward(critic, terms.critic_sizes, terms.is_tanh, inputs)
        slopes = critic_slopes(values[-1], batch, tile)
        backward(critic, terms.critic_sizes, terms.is_tanh, values, slopes, total[len(actor) :])
    return total / F(len(cases) * siblings)


@kernel
def fill_log_chances(actor: Array, terms: Terms, batch: Batch) -> None:
    """Set `batch.log_chances` to those that the actor gives its samples."""
    cases, siblings = batch.acting.shape
    step = max(TILE // siblings, 1)
    flat = batch.log_chances.ravel()
    for first in range(0, cases, step):
        tile = np.arange(first, min(first + step, cases))
        outputs = forward(actor, terms.actor_sizes, terms.is_tanh, gathered(batch.observations, tile))[-1]
        for row, own in enumerate(judged(outputs, terms, batch, tile)[0]):
            flat[first * siblings + row] = own


@vectorised
def adam(weights: Array, slopes: Array, moments: Array, step: int, rate: float) -> None:
    """The `step`-th step of Adam (Kingma and Ba 2015), counted from 1."""
    size = rate / (1 - 0.9**step)
    unbiased = math.sqrt(1 - 0.999**step)
    for i in range(len(weights)):
        moments[0, i] += 0.1 * (slopes[i] - moments[0, i])
        moments[1, i] += 0.001 * (slopes[i] * slopes[i] - moments[1, i])
        weights[i] -= size * moments[0, i] / (math.sqrt(moments[1, i]) / unbiased + 1e-5)
