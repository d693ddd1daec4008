"""A Stable-Baselines3 model as a policy that no longer needs Stable-Baselines3."""

import os
import pickle
import warnings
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

ODDS_TO_REFUSE = 20.0  # that a saved model's last observation was scaled. At lower odds it only warns.
SCALED = "trained on observations that a VecNormalize scaled. Give that as `normalizer`"


def from_sb3(model: Any, economy: Economy, player: str, *, normalizer: Any = None) -> Policy:
    """A policy from a Stable-Baselines3 model that was trained on a `RoleEnv`, in any form of actions.

    PPO and A2C draw their actions as in training. DQN, SAC, TD3 and DDPG take their best ones.

    Parameters
    ----------
    model
        The model, or the path of its .zip file. That holds pickles, which can run code: name only files you trust.
    economy, player
        Where it plays, and as which role or agent.
    normalizer
        The `VecNormalize` that scaled its observations, or the path to which that was saved. A .zip file does not say
        whether there was one, so that is judged from its last observation. False says that there was none.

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
    from policies.foreign.torch_layers import policy_of

    network, data = _opened(model) if isinstance(model, str | os.PathLike) else (model.policy, None)
    if isinstance(normalizer, str | os.PathLike):
        normalizer = pickle.loads(Path(normalizer).read_bytes())
    found = find_player(economy, player)
    role = economy.roles[found.role]
    if network.observation_space.shape != role.observation_space.shape:
        raise InputError(f"This model observes {network.observation_space}, and {player} {role.observation_space}.")
    form = form_of(network.action_space, role)
    modules, greedy = _actor(network, role_in_form(role, form))
    copy = policy_of([*_scaling(normalizer), *modules], greedy)
    policy = in_native_form(copy, role, form)
    policy.check(economy, role)
    seen = np.concatenate([played_observations(economy, found, played) for played in (policy, None)])
    if normalizer is None and data:
        _check_unscaled(data, np.concatenate(seen), is_off_policy="buffer_size" in data)
    elif normalizer is None and getattr(model.get_vec_normalize_env(), "norm_obs", False):
        raise InputError(f"This model was {SCALED}.")
    seat = make_seat(economy, found._replace(agents=found.agents[:1]), episode_keys(0, len(seen)))
    _check_agreement(copy, network, normalizer, replace(seat, role=role_in_form(role, form)), seen)
    return policy


def _check_unscaled(data: dict[str, Any], seen: Array, *, is_off_policy: bool) -> None:
    """Weigh whether the last observation of training looks like those `seen[row, field]` in play, or like scores.

    Off-policy models keep the unscaled one too: the same if there was a VecNormalize, and else the one before.
    """
    last, original = data.get("_last_obs"), data.get("_last_original_obs")
    if last is None or original is None or np.array_equal(last, original):
        return
    mean, spread = seen.mean(axis=0), seen.std(axis=0) + 1e-3

    def log_density(centre: Any, width: Any) -> float:
        """Student's, since training met other play than this."""
        return float(np.sum(-np.log(width) - 2.5 * np.log1p(((last - centre) / width) ** 2 / 4)))

    as_scores = log_density(((original - mean) / spread).clip(-3, 3) * is_off_policy, 1.0)
    as_played = max(log_density(centre, spread) for centre in (mean, original))
    advice = f"{SCALED}, or False if there was none."
    if as_scores - as_played > np.log(ODDS_TO_REFUSE):
        raise InputError(f"This model seems to have been {advice}")
    if as_scores > as_played:
        warnings.warn(f"This model may have been {advice}", stacklevel=3)


def _opened(path: str | os.PathLike[str]) -> tuple[Any, dict[str, Any]]:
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
    return network, data


def _scaling(normalizer: Any) -> list[Any]:
    from torch import nn

    from policies.foreign.torch_layers import affine

    if not normalizer or not normalizer.norm_obs:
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


def _check_agreement(copy: Policy, network: Any, normalizer: Any, seat: Seat, seen: Array) -> None:
    actor, state, both = copy.model_copy(update={"greedy": True}).start(seat), None, []
    for period, observations in enumerate(seen.swapaxes(0, 1)):
        inputs = normalizer.normalize_obs(observations) if normalizer else observations
        actions, state = network.predict(inputs, state, np.full(len(seen), period == 0), deterministic=True)
        both.append((actor(observations[:, None], np.zeros(seat.shape))[:, 0], actions))
    ours, theirs = map(np.array, zip(*both, strict=True))
    low, high = seat.role.action_bounds
    if ours.size != theirs.size or np.mean(np.abs(ours - theirs.reshape(ours.shape)) > 1e-3 * (high - low)) > 0.02:
        raise InputError(
            "This model does more than apply its layers in turn, so its copy would act otherwise. "
            "Use policies.from_module on its network, or policies.from_function on its predict method."
        )
