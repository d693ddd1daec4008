"""Tells which kind of agent an observation is of, for rules that are solved kind by kind."""

import warnings

import numpy as np

from econ_env.economy import Array


def kinds_of(traits: Array, solved: Array) -> Array:
    """The row of `solved[kind, trait]` for each of the observed `traits[..., trait]`.

    A shock or a sweep may show traits that nothing was solved for. They get the nearest kind, with a warning if there
    is more than one to choose from.
    """
    if len(solved) == 1:
        return np.zeros(traits.shape[:-1], int)
    distances = np.stack([np.abs(traits - kind).sum(axis=-1) for kind in solved.astype(traits.dtype)])
    if distances.min(axis=0).any():
        warnings.warn(
            "An exact rule meets agents whose parameters it was not solved for. Each follows the rule of the nearest "
            "kind that it was solved for, which need not be the kind that the agent was.",
            stacklevel=2,
        )
    return distances.argmin(axis=0)
