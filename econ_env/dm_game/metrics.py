"""The performance metrics of the paper's appendix E."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from econ_env.economy import Array
from econ_env.errors import InputError


class Played(Protocol):
    """Figures `[run, period, agent]` by role and name, NaN once a firm has left, as `policies.play` returns."""

    def __getitem__(self, key: tuple[str, str], /) -> Array: ...


@dataclass(frozen=True)
class Metrics:
    """Series start at the first period that is not omitted."""

    utility: float  # equation 64
    utility_by_period: Array  # 65
    utility_std: float  # 66: across periods, so not a sampling error
    cumulative_utility: Array  # 67
    real_wage_by_period: Array  # 68: over the runs in which both markets traded, and NaN if there are none
    real_wage: float | None  # the mean of those that are defined
    profit: float  # 69: a fatal loss counts, and a firm that has left counts as 0
    utility_by_run: Array  # for intervals
    profit_by_run: Array
    surviving_firms: float  # at the end, in the mean run


def measure(played: Played, omit: int = 50) -> Metrics:
    """The metrics of some runs of `dm_game-v0`, without their first `omit` periods."""
    periods = played["consumer", "reward"].shape[1]
    if not 0 <= omit < periods:
        raise InputError(f"omit must be from 0 to {periods - 1}, since the runs have {periods} periods, not {omit}.")
    utility = played["consumer", "reward"][:, omit:].mean(axis=2)
    profit = np.nan_to_num(played["firm", "reward"][:, omit:]).mean(axis=2)
    by_period, real_wage = utility.mean(axis=0), _real_wage(played)[omit:]
    return Metrics(
        utility=float(utility.mean()),
        utility_by_period=by_period,
        utility_std=float(by_period.std()),
        cumulative_utility=by_period.cumsum() / np.arange(1, len(by_period) + 1),
        real_wage_by_period=real_wage,
        real_wage=None if np.isnan(real_wage).all() else float(np.nanmean(real_wage)),
        profit=float(profit.mean()),
        utility_by_run=utility.mean(axis=1),
        profit_by_run=profit.mean(axis=1),
        surviving_firms=float(np.nansum(played["firm", "solvent"][:, -1], axis=1).mean()),
    )


def _real_wage(played: Played) -> Array:
    wage, price = played["consumer", "wage"][..., 0], played["consumer", "price"][..., 0]
    traded = played["consumer", "labor"].any(axis=2) & (price > 0)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.divide(wage, price, out=np.zeros_like(wage), where=traded).sum(axis=0) / traded.sum(axis=0)
