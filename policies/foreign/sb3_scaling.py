"""Copies the scaling of a Stable-Baselines3 model's observations, and notices one that was not given."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import wrappers
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecNormalize
from torch import nn

from econ_env.economy import Array, Role
from econ_env.errors import InputError
from policies.foreign.torch_layers import affine

CLEAR_ODDS = 20.0
ADVICE = "Give that as `normalizer`, or False if there was none."
CONSTANT = 1e-3  # the spread that is allowed for in a field that never varies


class Scaling(NamedTuple):
    apply: Callable[[Array], Array]  # to observations [row, field], as the wrapper itself does
    layers: list[nn.Module]


def scalers_of(env: Any) -> list[Any]:
    """The wrappers that change the observations of `env`, innermost first."""
    if isinstance(env, VecEnvWrapper):
        scales = isinstance(env, VecNormalize) and env.norm_obs
        return [*scalers_of(vars(env).get("venv")), *([env] if scales else [])]  # a saved one has lost its venv
    if isinstance(env, VecEnv):
        return scalers_of(next(iter(getattr(env, "envs", [])), None))
    if isinstance(env, gymnasium.Wrapper):
        return [*scalers_of(env.env), *([env] if isinstance(env, gymnasium.ObservationWrapper) else [])]
    return []


def scalings_of(normalizer: Any, fields: int) -> list[Scaling]:
    if normalizer is None or normalizer is False:
        return []
    if not isinstance(normalizer, VecEnv | gymnasium.Env):
        raise InputError(f"`normalizer` is a VecNormalize, a wrapped env, or False, and not {normalizer!r:.60}.")
    return [_scaling(wrapper, fields) for wrapper in scalers_of(normalizer)]


def _scaling(wrapper: Any, fields: int) -> Scaling:
    if isinstance(wrapper, VecNormalize | wrappers.NormalizeObservation):
        statistics: Any = wrapper.obs_rms
        mean, spread = statistics.mean.copy(), np.sqrt(statistics.var + wrapper.epsilon)
        layer = affine(np.diag(1 / spread), -mean / spread)
        if isinstance(wrapper, VecNormalize):
            apply: Any = wrapper.normalize_obs
            return Scaling(apply, [layer, nn.Hardtanh(-wrapper.clip_obs, wrapper.clip_obs)])
        return Scaling(
            lambda rows: ((rows - mean) / spread).astype(np.float32), [layer]
        )  # its own would go on learning

    def one_by_one(rows: Array) -> Array:
        return np.array([wrapper.observation(row.copy()) for row in rows])

    # Any other is copied as a linear map. If it is none, the copy fails its check on real play.
    shift, *units = one_by_one(np.vstack([np.zeros(fields), np.eye(fields)]))
    return Scaling(one_by_one, [affine((np.array(units) - shift).T, shift)])


def check_unscaled(model: Mapping[str, Any], role: Role, seen: Array) -> None:
    """Refuse a model that learnt from scaled observations, and warn where that cannot be told.

    `model` holds its attributes, and `seen[row, field]` observations from play.
    """
    if scalers := scalers_of(model.get("env")):
        raise InputError(f"This model was trained on observations that a {type(scalers[-1]).__name__} scaled. {ADVICE}")
    if doubt := _doubt(model, role, seen):
        warnings.warn(
            f"It cannot be told whether this model was trained on scaled observations: {doubt}. If a wrapper scaled "
            "them, give it as `normalizer`, or the policy will play wrongly. If none did, give False.",
            stacklevel=3,
        )


def _doubt(model: Mapping[str, Any], role: Role, seen: Array) -> str | None:
    """The traces that a scaling leaves: the space, and the last observation of training with its unscaled twin.

    An on-policy model has the twin only if there was a VecNormalize, which may have scaled the rewards alone. An
    off-policy model always has one: the same observation if there was a VecNormalize, and else the one before.
    """
    last, twin, is_off_policy = model.get("_last_obs"), model.get("_last_original_obs"), "buffer_size" in model
    if model["observation_space"] != role.observation_space:
        return f"it observed {model['observation_space']}, and {role.name} observes {role.observation_space}"
    if model.get("env") is not None and (last is not None or twin is None or model.get("_vec_normalize_env")):
        return None  # it still has the env that it learnt in, which scales nothing
    unlike = "its last observation lies outside those of real play" if _is_unlike(last, seen) else None
    if twin is None:
        return unlike
    if last is None:
        return "it has been given another env since it was trained"
    if np.array_equal(last, twin):
        return unlike
    odds = _log_odds_of_scaling(last, twin, seen, is_off_policy)
    if odds > np.log(CLEAR_ODDS):
        raise InputError(f"This model seems to have been trained on observations that a VecNormalize scaled. {ADVICE}")
    if not is_off_policy:
        return "it learnt behind a VecNormalize"
    return "its last observation could be either" if odds > -np.log(CLEAR_ODDS) else unlike


def _is_unlike(last: Array | None, seen: Array) -> bool:
    """Whether `last[env, field]` is outside the range of play in most of the fields that are not always 0."""
    if last is None:
        return False
    outside = (last < seen.min(axis=0) - CONSTANT) | (last > seen.max(axis=0) + CONSTANT)
    return bool(outside.sum() > len(last) * np.count_nonzero(seen.any(axis=0)) / 2)


def _log_odds_of_scaling(last: Array, twin: Array, seen: Array, is_off_policy: bool) -> float:
    """How much more `last` looks like standard scores than like an observation from play."""
    mean, spread = seen.mean(axis=0), seen.std(axis=0) + CONSTANT
    spread_of_scores = np.where(np.ptp(seen, axis=0) > 0, 1.0, CONSTANT)  # a constant field's score is about 0
    spread_of_scores = np.maximum(spread_of_scores, np.minimum(np.abs(last), 1))  # unless it varied in training

    def log_density(centre: Any, width: Any) -> float:
        """Student's, since training met other play than this."""
        return float(np.sum(-np.log(width) - 2.5 * np.log1p(((last - centre) / width) ** 2 / 4)))

    expected_scores = ((twin - mean) / spread).clip(-3, 3) if is_off_policy else 0.0
    as_played = max(log_density(centre, np.broadcast_to(spread, last.shape)) for centre in (mean, twin))
    return log_density(expected_scores, spread_of_scores) - as_played
