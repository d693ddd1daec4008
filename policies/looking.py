"""What a policy does at observations of the user's choice."""

import warnings
from typing import Any

import numpy as np

from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array, Role
from econ_env.errors import InputError
from policies.chances import DRAWS, Question, exact_chances, sampled_chances
from policies.mixture import support
from policies.policy import Policy
from policies.profiles import find_player


def actions_at(
    policy: Policy,
    economy: EconomyLike,
    player: str,
    observations: Any,
    *,
    chances: bool = False,
    masks: Any = None,
    seed: int = 0,
) -> Any:
    """A policy's actions, or their chances, at each of some observations.

    Parameters
    ----------
    policy
        Any policy. One with memory or a calendar answers as in its first period, with a warning.
    economy, player
        Where it plays, and as which agent. A role stands for its first agent.
    observations
        An array `[..., field]`, or a DataFrame with a column for each of the role's `observation_fields`.
    chances
        Give the chance of each option of a discrete action, and not one draw. They are exact for networks, tables and
        their mixtures. For other policies they are shares of 2,000 draws, with a warning if the draws differ.
    masks
        Which options `[..., option]` are legal. By default all are.
    seed
        For the draws.

    Returns
    -------
    array or DataFrame
        Actions `[..., part]`, or chances `[..., option]` with the parts end to end. A DataFrame keeps its index. Its
        columns are the `action_fields`, or for chances, pairs of a field and what the option stands for.

    Examples
    --------
    >>> import pandas as pd
    >>> import econ_env, policies
    >>> economy = econ_env.make("auction-v0")
    >>> bids = policies.actions_at(policies.make("random"), economy, "bidder", pd.DataFrame({"value": [0.2, 0.8]}))
    >>> bids.shape
    (2, 1)
    """
    economy = as_economy(economy)
    found = find_player(economy, player)
    role = economy.roles[found.role]
    if not isinstance(policy, Policy):
        raise InputError(f"Expected a Policy, not {policy!r:.60}. See policies.load, from_module and from_function.")
    policy.check(economy, role)
    if chances and not role.choices:
        raise InputError(
            f"The actions of {role.name} are continuous, so they have no chances. Repeat rows to see draws."
        )
    if not all(member.stationary for member, _ in support(policy)):
        warnings.warn("This policy may have memory or a calendar. These are its first period's actions.", stacklevel=2)

    seen = _as_array(observations, role)
    rows = seen.reshape(-1, seen.shape[-1])
    question = Question(economy, found, rows, _as_masks(masks, seen.shape[:-1], role), seed)
    answers = _chances(policy, question) if chances else question.actions(policy)
    if not hasattr(observations, "columns"):
        return answers.reshape(*seen.shape[:-1], -1)

    import pandas as pd

    grids = role.action_grids or [range(size) for size in role.choices]
    options = [(field, value) for field, grid in zip(role.action_fields, grids, strict=False) for value in grid]
    columns = pd.MultiIndex.from_tuples(options) if chances else list(role.action_fields)
    return pd.DataFrame(answers, observations.index, columns)


def _chances(policy: Policy, question: Question) -> Array:
    if (exact := exact_chances(policy, question)) is not None:
        return exact
    shares = sampled_chances(policy, question)
    if (shares != shares.round()).any():
        warnings.warn(f"These chances are shares of {DRAWS:,} draws, so each may be off by about 0.02.", stacklevel=3)
    return shares


def _as_array(observations: Any, role: Role) -> Array:
    fields = list(role.observation_fields)
    if hasattr(observations, "columns"):
        if missing := [field for field in fields if field not in observations.columns]:
            raise InputError(f"The observations of {role.name} also need the columns {', '.join(missing)}.")
        observations = observations[fields]
    try:
        seen = np.array(observations, np.float32)
    except (TypeError, ValueError) as error:
        raise InputError(f"Observations must be numbers: {error}.") from None
    if seen.shape[-1:] != (len(fields),) or not seen.size:
        raise InputError(
            f"Observations of {role.name} must be at least one row of {', '.join(fields):.300}, not an array of shape "
            f"{seen.shape}."
        )
    for column in np.flatnonzero(~(np.abs(seen) <= role.observation_limit).reshape(-1, len(fields)).all(axis=0)):
        raise InputError(
            f"{fields[column]} must be finite and within ±{role.observation_limit:g}, as observed in play."
        )
    return seen


def _as_masks(masks: Any, shape: tuple[int, ...], role: Role) -> Array | None:
    if masks is None:
        return None
    legal, options = np.asarray(masks).astype(bool), sum(role.choices)
    if not role.masked:
        raise InputError(f"{role.name} has no action masks.")
    if legal.shape != (*shape, options) or not all(legal[..., part].any(axis=-1).all() for part in role.option_slices):
        raise InputError(f"masks must have the shape {(*shape, options)}, and allow an option in each row and part.")
    return legal.reshape(-1, options)
