"""PPO's loss in torch, for `ppo.device` other than the CPU. The kernels are tested against it."""

import itertools

import torch
from torch import Tensor

from econ_env.economy import Array
from econ_env.errors import InputError
from training.trainers.ppo.objective import MAX_LOG_RATIO, MEAN_LIMIT, MEAN_PENALTY, Batch, Terms


def check_device(name: str) -> None:
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(f"ppo.device: torch cannot use {name!r} here: {str(error).splitlines()[0]}") from None


def _outputs(weights: Tensor, sizes: Array, is_tanh: bool, values: Tensor) -> Tensor:
    for layer, (inputs, outputs) in enumerate(itertools.pairwise(sizes.tolist())):
        if layer:
            values = values.tanh() if is_tanh else values.relu()
        matrix, biases, weights = weights.tensor_split([outputs * inputs, outputs * (inputs + 1)])
        values = values @ matrix.view(outputs, inputs).T + biases
    return values


def gradient(device: str, actor: Array, critic: Array, terms: Terms, batch: Batch, cases: Array) -> Array:
    """The gradient of the loss on `cases`, for the actor's weights and then the critic's."""
    weights = [torch.tensor(own, device=device, requires_grad=True) for own in (actor, critic)]
    seen, samples, barred, log_chances, acting, advantages, targets = (
        torch.tensor(array[cases], device=device) for array in batch
    )
    outputs = _outputs(weights[0], terms.actor_sizes, terms.is_tanh, seen)
    if len(terms.choices):
        logits = (outputs + barred if barred.numel() else outputs).split(terms.choices.tolist(), dim=-1)
        parts = [torch.distributions.Categorical(logits=own) for own in logits]
        log_chance = torch.stack([part.log_prob(samples[..., n]) for n, part in enumerate(parts)]).sum(0)
        penalty = -terms.entropy * torch.stack([part.entropy() for part in parts]).sum(0).mean()
    else:
        means = outputs.chunk(2, dim=-1)[0]
        log_chance = ((samples - means) / terms.noise).square().sum(-1) / -2
        # Far outside the space every draw clips to one action, and nothing else would lead back.
        penalty = MEAN_PENALTY * ((means.abs() - 1) / terms.noise - MEAN_LIMIT).relu().mean()

    ratio = (log_chance - log_chances).clamp(max=MAX_LOG_RATIO).exp()
    gain = torch.minimum(ratio * advantages, ratio.clamp(1 - terms.clip, 1 + terms.clip) * advantages).mean()
    # Only the differences between siblings count, so the critic learns nothing else.
    errors = (_outputs(weights[1], terms.critic_sizes, terms.is_tanh, seen)[..., 0] - targets) * acting
    errors = errors - acting * errors.sum(1, keepdim=True) / acting.sum(1, keepdim=True)
    loss = errors.square().mean() - gain + penalty
    return torch.cat(torch.autograd.grad(loss, weights)).cpu().numpy()
