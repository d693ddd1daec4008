"""A Stable-Baselines3 model as a policy that no longer needs Stable-Baselines3."""

import os
import pickle
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.errors import InputError, require_extra
from econ_env.keyed import episode_keys
from policies.foreign.action_form import form_of, in_native_form, role_in_form
from policies.foreign.probes import played_observations
from policies.match import make_seat
from policies.policy import Policy, Seat
from policies.profiles import find_player


def from_sb3(model: Any, economy: Economy, player: str, *, normalizer: Any = None) -> Policy:
    """A policy from a Stable-Baselines3 model that was trained on a `RoleEnv`, in any form of actions.

    PPO and A2C draw their actions as in training. DQN, SAC, TD3 and DDPG take their best ones.

    For a model that cannot be converted, such as PPO with `use_sde`, wrap its `predict` in `from_function`. A saved
    model keeps only its observation space and its last observation, so scaling that leaves both looking as usual goes
    unnoticed.

    Parameters
    ----------
    model
        The model, or the path of its .zip file. That holds pickles, which can run code: name only files you trust.
    economy, player
        Where it plays, and as which role or agent.
    normalizer
        What scaled its observations: a `VecNormalize`, the path to which that was saved, or an env in Gymnasium's
        observation wrappers. False says that nothing did. If it is left out, a model that shows signs of scaling is
        refused, and one that leaves doubt gets a warning.

    Returns
    -------
    Policy
        It has been checked against the model's own predictions, on observations from play.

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
    from policies.foreign.sb3_scaling import check_unscaled, scalings_of
    from policies.foreign.torch_layers import policy_of

    network, data = _opened(model) if isinstance(model, str | os.PathLike) else (model.policy, vars(model))
    if isinstance(normalizer, str | os.PathLike):
        normalizer = pickle.loads(Path(normalizer).read_bytes())
    found = find_player(economy, player)
    role = economy.roles[found.role]
    if network.observation_space.shape != role.observation_space.shape:
        raise InputError(f"This model observes {network.observation_space}, and {player} {role.observation_space}.")
    form = form_of(network.action_space, role)
    modules, greedy = _actor(network, role_in_form(role, form))
    scalings = scalings_of(normalizer, len(role.observation_fields))
    copy = policy_of([*(layer for own in scalings for layer in own.layers), *modules], greedy)
    policy = in_native_form(copy, role, form)
    policy.check(economy, role)
    plays = [played_observations(economy, found, played) for played in (policy, None)]
    seen = np.concatenate([own[:, : min(play.shape[1] for play in plays)] for own in plays])  # episodes may end early
    if normalizer is None:
        check_unscaled(data, role, np.concatenate(seen))
    seat = make_seat(economy, found._replace(agents=found.agents[:1]), episode_keys(0, len(seen)))
    _check_agreement(copy, network, scalings, replace(seat, role=role_in_form(role, form)), seen)
    return policy


def _opened(path: str | os.PathLike[str]) -> tuple[Any, dict[str, Any]]:
    import torch
    from stable_baselines3.common.save_util import load_from_zip_file

    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    try:
        data, weights, _ = load_from_zip_file(Path(path), device="cpu")
        data = data or {}
        options = {"use_sde": True} if data.get("use_sde") else {}
        with torch.random.fork_rng():
            spaces = data["observation_space"], data["action_space"]
            network = data["policy_class"](*spaces, lambda _: 0.0, **(options | data["policy_kwargs"]))
        network.load_state_dict(weights["policy"])
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} is not a model that this Stable-Baselines3 can load: {error}") from None
    return network, data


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
    if hasattr(network, "mlp_extractor") and not getattr(network, "use_sde", False):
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


def _check_agreement(copy: Policy, network: Any, scalings: list[Any], seat: Seat, seen: Array) -> None:
    actor, state, both = copy.model_copy(update={"greedy": True}).start(seat), None, []
    for period, observations in enumerate(seen.swapaxes(0, 1)):
        inputs = observations
        for scaling in scalings:
            inputs = scaling.apply(inputs)
        actions, state = network.predict(inputs, state, np.full(len(seen), period == 0), deterministic=True)
        both.append((actor(observations[:, None], np.zeros(seat.shape))[:, 0], actions))
    ours, theirs = map(np.array, zip(*both, strict=True))
    low, high = seat.role.action_bounds
    if ours.size != theirs.size or np.mean(np.abs(ours - theirs.reshape(ours.shape)) > 1e-3 * (high - low)) > 0.02:
        raise InputError(
            "This model does more than apply its layers in turn, or its normalizer is not linear, so its copy would "
            "act otherwise. Use policies.from_module on its network, or policies.from_function on its predict method."
        )
