"""A Stable-Baselines3 model as a policy that no longer needs Stable-Baselines3."""

import os
import pickle
from pathlib import Path
from typing import Any

import numpy as np

from econ_env.economy import Economy, Role
from econ_env.errors import InputError, require_extra
from econ_env.keyed import episode_keys
from policies.match import make_seat
from policies.policy import Policy
from policies.profiles import Player, find_player

PROBES = 64


def from_sb3(model: Any, economy: Economy, player: str, *, normalizer: Any = None) -> Policy:
    """A policy from a Stable-Baselines3 model that was trained on a `RoleEnv`.

    PPO and A2C draw their actions as in training. DQN, SAC, TD3 and DDPG take their best ones.

    Parameters
    ----------
    model
        The model, or the path of its .zip file. That holds pickles, which can run code: name only files you trust.
    economy, player
        Where it plays, and as which role or agent.
    normalizer
        The `VecNormalize` that scaled its observations, or the path to which that was saved.

    Returns
    -------
    Policy
        It has been checked against the model's own predictions.

    Examples
    --------
    >>> import econ_env, policies
    >>> from stable_baselines3 import PPO
    >>> economy = econ_env.make("macro-v0")
    >>> model = PPO("MlpPolicy", policies.RoleEnv(economy, "firm"))
    >>> type(policies.from_sb3(model, economy, "firm")).__name__
    'Neural'
    """
    require_extra("sb3", "stable_baselines3", "A Stable-Baselines3 model")
    from policies.foreign.torch_layers import policy_of

    network, last_seen = (
        _opened(model) if isinstance(model, str | os.PathLike) else (model.policy, _last_seen(vars(model)))
    )
    if isinstance(normalizer, str | os.PathLike):
        normalizer = pickle.loads(Path(normalizer).read_bytes())
    if normalizer is None and last_seen[1] is not None and not np.array_equal(*last_seen):
        raise InputError(
            "This model was trained on observations that a VecNormalize scaled. Give that as `normalizer`."
        )
    found, role = find_player(economy, player), economy.roles[find_player(economy, player).role]
    if network.observation_space.shape != role.observation_space.shape:
        raise InputError(f"This model observes {network.observation_space}, and {player} {role.observation_space}.")
    modules, greedy = _actor(network, role)
    policy = policy_of([*_scaling(normalizer), *modules], greedy)
    policy.check(economy, role)
    _check_agreement(policy, network, normalizer, economy, found)
    return policy


def _last_seen(data: dict[str, Any]) -> tuple[Any, Any]:
    """The last observation of training, and what it was before a VecNormalize had it, if there was one."""
    return data.get("_last_obs"), data.get("_last_original_obs")


def _opened(path: str | os.PathLike[str]) -> tuple[Any, tuple[Any, Any]]:
    import torch
    from stable_baselines3.common.save_util import load_from_zip_file

    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    try:
        data, weights, _ = load_from_zip_file(Path(path), device="cpu")
        data = data or {}
        options = {"use_sde": True} if data["use_sde"] else {}
        with torch.random.fork_rng():
            spaces = data["observation_space"], data["action_space"]
            network = data["policy_class"](*spaces, lambda _: 0.0, **(options | data["policy_kwargs"]))
        network.load_state_dict(weights["policy"])
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} is not a model that this Stable-Baselines3 can load: {error}") from None
    return network, _last_seen(data)


def _scaling(normalizer: Any) -> list[Any]:
    from torch import nn

    from policies.foreign.torch_layers import affine

    if normalizer is None or not normalizer.norm_obs:
        return []
    spread = np.sqrt(normalizer.obs_rms.var + normalizer.epsilon)
    clip = nn.Hardtanh(-normalizer.clip_obs, normalizer.clip_obs)
    return [affine(np.diag(1 / spread), -normalizer.obs_rms.mean / spread), clip]


def _actor(network: Any, role: Role) -> tuple[list[Any], bool]:
    """The modules from observations to outputs in our layout, and whether to play greedily."""
    from torch import nn

    from policies.foreign.torch_layers import from_action_units, with_log_stds

    if hasattr(network, "q_net") and len(role.choices) == 1:
        return [network.q_net], True
    if hasattr(network, "actor") and not role.choices:
        actor, unused = network.actor, with_log_stds(np.zeros(len(role.default_action)))
        squashed = [actor.latent_pi, actor.mu, nn.Tanh()] if hasattr(actor, "latent_pi") else [actor.mu]
        return [actor.features_extractor, *squashed, unused], True
    if hasattr(network, "mlp_extractor") and not network.use_sde:
        memory = [network.lstm_actor] if hasattr(network, "lstm_actor") else []
        modules = [network.pi_features_extractor, *memory, network.mlp_extractor.policy_net, network.action_net]
        if not hasattr(network, "log_std"):
            return modules, False
        if not role.choices:
            return [*modules, with_log_stds(network.log_std.detach().cpu().numpy()), from_action_units(role)], False
    raise InputError(
        f"This {type(network).__name__}, which acts in {network.action_space}, cannot be converted for {role.name}, "
        f"which acts in {role.action_space}. Wrap its predict method with policies.from_function."
    )


def _check_agreement(policy: Policy, network: Any, normalizer: Any, economy: Economy, player: Player) -> None:
    role = economy.roles[player.role]
    seen = np.random.default_rng(0).normal(size=(PROBES, len(role.observation_fields))).astype(np.float32)
    theirs = network.predict(seen if normalizer is None else normalizer.normalize_obs(seen), deterministic=True)[0]
    seat = make_seat(economy, player._replace(agents=player.agents[:1]), episode_keys(0, PROBES))
    ours = policy.model_copy(update={"greedy": True}).start(seat)(seen[:, None], np.zeros(seat.shape))[:, 0]
    low, high = role.action_bounds
    if ours.size != theirs.size or np.mean(np.abs(ours - theirs.reshape(ours.shape)) > 1e-3 * (high - low)) > 0.02:
        raise InputError(
            "This model does more than apply its layers in turn, so its copy would act otherwise. "
            "Use policies.from_module on its network, or policies.from_function on its predict method."
        )
