"""What one step of PPO works on: a batch of decisions, and the terms of the loss.

`gradient.py` differentiates the loss on the CPU. `torch_gradient.py` states it plainly, and serves other devices.
"""

from typing import NamedTuple

from econ_env.economy import Array

MEAN_LIMIT = 1.0  # how far outside its space a continuous action's mean may lie, in units of its noise
MEAN_PENALTY = 0.02
MAX_LOG_RATIO = 10.0


class Batch(NamedTuple):
    """Arrays `[case, sibling, ...]` of float32. A case is one agent's decision in one period of one family."""

    observations: Array  # as scores
    samples: Array
    barred: Array  # what action masks add to the logits; without masks, its last axis is empty
    log_chances: Array  # of the samples, when they were drawn
    acting: Array  # 1, or 0 for a sibling in which the agent has left
    advantages: Array
    targets: Array  # for the critic


class Terms(NamedTuple):
    actor_sizes: Array  # the inputs, and then each layer's outputs
    critic_sizes: Array
    is_tanh: bool
    choices: Array  # the options of each part of the action; empty if it is continuous
    noise: float  # the standard deviation of continuous actions
    clip: float
    entropy: float  # the weight of the bonus
