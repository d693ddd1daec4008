"""The learner's peer: a fully jitted PPO with our networks, batches and passes, and no economy to step.

    python -m benchmarks.jax_ppo

It prints the agent-steps that each does in a CPU second, on one core, with compiling left out.
"""

import json
import os
import statistics
import time
from functools import partial

import jax
import jax.numpy as jnp

import training
from training.scenarios.loading import load_scenario

EPISODES = 4000
SETTINGS = training.PPO()


def new_network(key, sizes):
    keys = jax.random.split(key, len(sizes) - 1)
    return [
        (jax.random.normal(k, (n, m)) / n**0.5, jnp.zeros(m)) for k, n, m in zip(keys, sizes, sizes[1:], strict=False)
    ]


def forward(layers, values):
    for weight, bias in layers[:-1]:
        values = jax.nn.relu(values @ weight + bias)
    return values @ layers[-1][0] + layers[-1][1]


def log_chances(actor, seen, parts):
    return jax.nn.log_softmax(forward(actor, seen).reshape(len(seen), parts, -1))


def chosen(logs, actions):
    return jnp.take_along_axis(logs, actions[..., None], -1).sum((1, 2))


def loss(networks, seen, actions, before, advantages, targets):
    logs = log_chances(networks[0], seen, actions.shape[1])
    ratio = jnp.exp(chosen(logs, actions) - before)
    gain = jnp.minimum(ratio * advantages, ratio.clip(1 - SETTINGS.clip, 1 + SETTINGS.clip) * advantages).mean()
    entropy = -(jnp.exp(logs) * logs).sum((1, 2)).mean()
    return jnp.square(forward(networks[1], seen)[:, 0] - targets).mean() - gain - SETTINGS.entropy * entropy


def one_batch(parts, observations, state, key):
    """Act in each period on `observations[period, row, field]`, then take the passes of Adam."""
    actor, critic = state[0]

    def act(_, inputs):
        logs = log_chances(actor, inputs[0], parts)
        actions = jax.random.categorical(inputs[1], logs)
        return None, (actions, chosen(logs, actions), actions.mean(-1))

    _, (actions, before, rewards) = jax.lax.scan(act, None, (observations, jax.random.split(key, len(observations))))
    _, returns = jax.lax.scan(
        lambda later, now: (now + 0.99 * later,) * 2, jnp.zeros_like(rewards[0]), rewards, reverse=True
    )
    seen = observations.reshape(-1, observations.shape[-1])
    advantages = returns.ravel() - forward(critic, seen)[:, 0]
    batch = (
        seen,
        actions.reshape(-1, parts),
        before.ravel(),
        (advantages - advantages.mean()) / advantages.std(),
        returns.ravel(),
    )

    def descend(state, _):
        networks, first, second, step = state
        slopes = jax.grad(loss)(networks, *batch)
        first = jax.tree.map(lambda mean, own: 0.9 * mean + 0.1 * own, first, slopes)
        second = jax.tree.map(lambda mean, own: 0.999 * mean + 0.001 * own**2, second, slopes)
        rate = SETTINGS.learning_rate * jnp.sqrt(1 - 0.999**step) / (1 - 0.9**step)
        networks = jax.tree.map(lambda w, m, v: w - rate * m / (jnp.sqrt(v) + 1e-5), networks, first, second)
        return (networks, first, second, step + 1), None

    return jax.lax.scan(descend, state, length=SETTINGS.passes)[0], None


@partial(jax.jit, static_argnums=(0, 1, 2, 3))
def train(shape, parts, outputs, batches, key):
    sizes = (shape[-1], *SETTINGS.hidden)
    networks = new_network(key, (*sizes, outputs)), new_network(key, (*sizes, 1))
    zeros = jax.tree.map(jnp.zeros_like, networks)
    step = partial(one_batch, parts, jax.random.normal(key, shape))
    return jax.lax.scan(step, (networks, zeros, zeros, 1.0), jax.random.split(key, batches))[0][0]


def cpu_seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    economy, sizes = load_scenario("skills").make_economy(), SETTINGS.batch_sizes(EPISODES, 1)

    def theirs():
        for role in economy.roles.values():
            shape = (economy.horizon, sizes[0] * role.count, len(role.observation_fields))
            jax.block_until_ready(train(shape, len(role.choices), sum(role.choices), len(sizes), jax.random.key(0)))

    def ours():
        SETTINGS.train_all(training.JointTask(economy, EPISODES, 0))

    times = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(4)][1:]  # the first compiles
    our_time, their_time = map(statistics.median, zip(*times, strict=True))
    steps = economy.horizon * len(economy.agents)
    print(json.dumps({"ours": EPISODES * steps / our_time, "jax": len(sizes) * sizes[0] * steps / their_time}))


if __name__ == "__main__":
    main()
