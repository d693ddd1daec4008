"""The best policy of a saver who knows the chance of the good return, and the value of any stationary policy.

With isoelastic utility the best share depends on age alone. It is 1 at the last age, and before that
s_a = 1 / (1 + k / s_{a+1}), where k = (β E[(1 + r)^(1−θ)])^(1/θ).
"""

from typing import NamedTuple

import numpy as np

from econ_env.beliefs.dynamics import birth_wealth, utilities
from econ_env.beliefs.observations import observe
from econ_env.beliefs.state import Model
from econ_env.economy import Array
from econ_env.exact import Decide

LIVES = 2**17  # followed at once, over all histories of returns


class Life(NamedTuple):
    """What one life can bring at each age: arrays `[history, draw]`, and the chance of each history."""

    chances: list[Array]
    wealth: list[Array]
    consumption: list[Array]

    def utility_by_age(self, model: Model) -> Array:
        pairs = zip(self.chances, self.consumption, strict=True)
        return np.array([chances @ utilities(model, consumption).mean(axis=1) for chances, consumption in pairs])

    def value(self, model: Model) -> float:
        return float(self.utility_by_age(model) @ model.discount ** np.arange(model.lifespan))


def best_shares(model: Model, good_chance: float) -> Array:
    growth = np.array([model.good_growth, model.bad_growth]) ** (1 - model.risk_aversion)
    patience = (model.discount * growth @ (good_chance, 1 - good_chance)) ** (1 / model.risk_aversion)
    return 1 / np.cumsum(patience ** np.arange(model.lifespan))[::-1]


def leanest_consumption(model: Model, shares: Array) -> float:
    """The least that `shares` ever consume of an endowment of 1. It comes after nothing but bad returns."""
    return float(
        np.min(shares * np.cumprod([birth_wealth(model, 1.0, False), *(model.bad_growth * (1 - shares[:-1]))]))
    )


def follow(model: Model, good_chance: float, endowment: float, decide: Decide, draws: int, founder: bool) -> Life:
    """A life under every history of returns, from the one before its birth, with `draws` lives for each.

    The `founder` of a dynasty has seen no return when it is born, unless its endowment has earned one.
    """
    life, odds = Life([], [], []), np.array([good_chance, 1 - good_chance])
    chances = odds
    wealth = np.array([np.full(draws, birth_wealth(model, float(endowment), lucky)) for lucky in (True, False)])
    for age in range(model.lifespan):
        unseen = founder and age == 0 and not model.return_at_birth
        luck = np.zeros(wealth.size) if unseen else np.repeat([1.0, -1.0], wealth.size // 2)
        shares = decide(observe(model, age, wealth.ravel(), luck)[:, None]).reshape(wealth.shape)
        for record, figures in zip(life, (chances, wealth, shares * wealth), strict=True):
            record.append(figures)
        savings = (1 - shares) * wealth
        chances, wealth = np.kron(odds, chances), np.vstack([model.good_growth * savings, model.bad_growth * savings])
    return life


def sacrifice_value(model: Model, endowment: float, best: float, value: float) -> float:
    """The part of the endowment that a saver whose life is worth `best` would pay to avoid one worth `value`."""
    if model.risk_aversion == 1:
        kept = np.exp((value - best) / np.sum(model.discount ** np.arange(model.lifespan)))
    else:
        kept = (value / best) ** (1 / (1 - model.risk_aversion))
    return float(endowment * (1 - kept))
