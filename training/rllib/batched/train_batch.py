"""Turns played worlds into the columns that RLlib's PPO learner takes."""

from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.evaluation.postprocessing import Postprocessing

from econ_env.economy import Array
from policies.profiles import Player
from training.rllib.envs import Setup
from training.trainers.ppo.advantages import discounted_sums
from training.trainers.rollouts.input_scale import InputScale
from training.trainers.rollouts.siblings import Experience


def change_units(module: Any, scale: InputScale, *, to_scores: bool) -> None:
    """Rewrite the module's first layers to take standard scores, or observations again. Its function stays the same."""
    parts = [getattr(module.encoder, name, None) for name in ("encoder", "actor_encoder", "critic_encoder")]
    for encoder in filter(None, parts):
        layer = next(layer for layer in encoder.modules() if isinstance(layer, torch.nn.Linear))
        mean, spread = (torch.tensor(values, device=layer.weight.device) for values in (scale.mean, scale.spread))
        with torch.no_grad():
            natural = layer.weight.double() if to_scores else layer.weight / spread
            layer.bias.add_((natural @ mean * (1 if to_scores else -1)).float())
            layer.weight.copy_(natural * spread if to_scores else natural)


def unit_rewards(setup: Setup, player: Player, played: Experience) -> Array:
    """Rewards `[period, world, agent]` of a size that suits the critic, less the mean of their period.

    Where agents can leave early the mean stays, since taking it away would change what leaving is worth.
    """
    rewards = setup.stream(player, played.rewards, np.arange(len(played.rewards))[:, None, None])
    if played.alive[:-1].all() and player.role not in setup.leavers:
        rewards = rewards - rewards.mean(axis=1, keepdims=True)
    return rewards / (2 * np.sqrt(np.square(rewards[played.alive[:-1]]).mean()) or 1.0)


def columns(
    module: Any, config: Any, scores: Array, played: Experience, rewards: Array, endless: bool
) -> dict[str, Array]:
    """A row for each decision, with generalised advantage estimates. `scores` are the scaled observations."""
    acting, device = played.alive[:-1], next(module.parameters()).device
    actions = played.samples[acting].astype(np.int64 if played.samples.dtype.kind == "i" else np.float32)
    actions = actions.reshape(len(actions), *module.action_space.shape)
    with torch.no_grad():
        every = {Columns.OBS: torch.tensor(scores.reshape(-1, scores.shape[-1]), device=device)}
        values = module.compute_values(every).cpu().numpy().reshape(played.alive.shape) * played.alive
        outputs = module.forward_exploration({Columns.OBS: torch.tensor(scores[:-1][acting], device=device)})
        drawn_from = module.get_exploration_action_dist_cls().from_logits(outputs[Columns.ACTION_DIST_INPUTS])
        log_chances = drawn_from.logp(torch.tensor(actions, device=device))
    values[-1] *= endless
    surprises = (rewards + config.gamma * values[1:] - values[:-1]) * acting
    advantages = discounted_sums(surprises, np.full(acting.shape[2], config.gamma * config.lambda_))[acting]
    return {
        Columns.OBS: scores[:-1][acting],
        Columns.ACTIONS: actions,
        Columns.ACTION_LOGP: log_chances.cpu().numpy(),
        Columns.ACTION_DIST_INPUTS: outputs[Columns.ACTION_DIST_INPUTS].cpu().numpy(),
        Postprocessing.ADVANTAGES: ((advantages - advantages.mean()) / max(advantages.std(), 1e-4)).astype(np.float32),
        Postprocessing.VALUE_TARGETS: (advantages + values[:-1][acting]).astype(np.float32),
    }
