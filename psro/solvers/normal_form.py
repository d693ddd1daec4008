"""Arithmetic of games in normal form, given as an array `payoffs[player, k1, ..., kn]`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.utils.display import html_table

TOLERANCE = 1e-6
"""A profile counts as an equilibrium if each player's regret is below this share of its payoff range."""


@dataclass(frozen=True)
class Solution:
    """A meta-strategy, and how far it is from an equilibrium.

    Attributes
    ----------
    strategies
        One probability vector for each player.
    regret
        What each player would gain by its best deviation, in its own payoff units.
    utility
        Each player's expected payoff.
    converged
        Whether every regret is under 1e-6 of that player's payoff range, whichever solver was used.
    joint
        For correlated play, the chance of each profile, `[k1, ..., kn]`. `strategies` are then its marginals, and
        `regret` is what a player would gain by ignoring its signal. It is None if the players draw independently.

    Examples
    --------
    >>> import numpy as np
    >>> import psro
    >>> hunt = np.array([[4, 0], [3, 3]])  # the stag hunt
    >>> solution = psro.solve([hunt, hunt.T], "uniform")
    >>> solution.regret.tolist(), solution.converged
    ([0.5, 0.5], False)
    """

    strategies: list[Array]
    regret: Array
    utility: Array
    converged: bool
    joint: Array | None = None

    def as_html(self, caption: str, labels: Mapping[str, Sequence[str]]) -> str:
        """`labels` names each player and its strategies."""
        rows = []
        for (name, names), weights, utility, regret in zip(
            labels.items(), self.strategies, self.utility, self.regret, strict=True
        ):
            mixture = "\n".join(
                f"{weight:.3f}  {label}" for weight, label in zip(weights, names, strict=True) if weight >= 5e-4
            )
            rows.append([name, mixture, f"{utility:.6g}", f"{regret:.3g}"])
        return html_table(caption, ["player", "plays", "utility", "regret in this game"], rows)

    def _repr_html_(self) -> str:
        labels = {str(n): [f"strategy {k}" for k in range(len(mixture))] for n, mixture in enumerate(self.strategies)}
        kind = "an equilibrium" if self.joint is None else "a coarse correlated equilibrium"
        return self.as_html(f"{kind.capitalize()}." if self.converged else f"Not {kind}.", labels)


def checked_payoffs(payoffs: ArrayLike) -> Array:
    try:
        table = np.asarray(payoffs, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"payoffs must be a numeric array [player, k1, ..., kn]: {error}") from None
    if table.ndim < 2 or table.shape[0] != table.ndim - 1 or table.size == 0:
        raise InputError(
            f"payoffs must have shape [n, k1, ..., kn] for n players with at least one strategy each, "
            f"not {table.shape}."
        )
    for player, *profile in np.argwhere(~np.isfinite(table)).tolist():
        raise InputError(
            f"payoffs must be finite, with no NaN, but player {player} has {table[player, *profile]} "
            f"at profile {tuple(profile)}."
        )
    return table


def contract(table: Array, strategies: Sequence[Array], keep: Collection[int]) -> Array:
    """The expectation of one player's `table` over every axis but those in `keep`."""
    shape, kept = table.shape, 1
    for axis, strategy in enumerate(strategies):
        if axis in keep:
            kept *= shape[axis]
        elif table.size == kept * shape[axis]:
            table = table.reshape(kept, -1) @ strategy
        else:
            table = strategy @ table.reshape(kept, shape[axis], -1)
    return table.reshape([shape[axis] for axis in sorted(keep)])


def pure_values(payoffs: Array, strategies: Sequence[Array]) -> list[Array]:
    """What each player expects from each of its pure strategies, against the others' mixtures."""
    return [contract(table, strategies, (player,)) for player, table in enumerate(payoffs)]


def rescaled(payoffs: Array) -> Array:
    """Each player's payoffs mapped onto [0, 1], which changes no equilibrium."""
    axes = tuple(range(1, payoffs.ndim))
    shifted = payoffs - payoffs.min(axis=axes, keepdims=True)
    spread = shifted.max(axis=axes, keepdims=True)
    return shifted / np.where(spread > 0, spread, 1.0)


def gains(values: Sequence[Array], strategies: Sequence[Array]) -> Array:
    """Each player's regret, given the values of its pure strategies."""
    return np.array([(value.max() - value) @ strategy for value, strategy in zip(values, strategies, strict=True)])


def regret(payoffs: ArrayLike, strategies: Sequence[ArrayLike]) -> Array:
    """What each player would gain by its best deviation, in a game in normal form.

    For player i that is max_k u_i(k, σ_−i) − u_i(σ). It is 0 for all players exactly at a Nash equilibrium.

    Parameters
    ----------
    payoffs
        An array `[player, k1, ..., kn]`: what each player gets when player i plays its strategy k_i.
    strategies
        A probability vector σ_i for each player.

    Returns
    -------
    array
        Each player's regret, in its own payoff units.

    Examples
    --------
    >>> import numpy as np
    >>> import psro
    >>> hunt = np.array([[4, 0], [3, 3]])  # the stag hunt
    >>> psro.regret([hunt, hunt.T], [[1, 0], [0, 1]]).tolist()
    [3.0, 1.0]
    """
    table = checked_payoffs(payoffs)
    mixtures = [np.asarray(strategy, np.float64) for strategy in strategies]
    if (shapes := [mixture.shape for mixture in mixtures]) != [(size,) for size in table.shape[1:]]:
        raise InputError(f"strategies must be vectors of lengths {table.shape[1:]}, not of shapes {shapes}.")
    for player, mixture in enumerate(mixtures):
        if not (mixture.min() >= -1e-9 and abs(mixture.sum() - 1) <= 1e-6):
            raise InputError(f"The strategy of player {player} is not a probability vector: {mixture.tolist()}.")
    return assess(table, mixtures).regret


def assess(payoffs: Array, strategies: Sequence[Array]) -> Solution:
    """`strategies` with their regret, recomputed from the payoffs."""
    flat = payoffs.reshape(len(payoffs), -1)
    lowest = flat.min(axis=1)
    values = pure_values((flat - lowest[:, None]).reshape(payoffs.shape), strategies)
    regrets = gains(values, strategies)
    utility = lowest + [value @ strategy for value, strategy in zip(values, strategies, strict=True)]
    return Solution(list(strategies), regrets, utility, bool(np.all(regrets <= TOLERANCE * np.ptp(flat, axis=1))))
