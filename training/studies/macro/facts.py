"""The two stylised facts of Dwarakanath et al. (2024), measured for a profile in `macro-v0`.

Each is tested by intervention, all else being equal, as well as by correlation. Prices and demand, or
inflation and rates, can move together for reasons that are nobody's response to the other.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import episode_keys
from econ_env.macro.economy import Macro
from econ_env.utils.blas import one_blas_thread
from policies.match import Match, make_seat
from policies.profiles import Profile, seating
from policies.trajectories import Trajectories
from psro.intervals import mean_interval

NEGLIGIBLE = 0.01  # of the response's range; a smaller effect is no response, however well measured
BANK_FEATURES = ("time", "output", *(f"total_price_{lag}" for lag in range(5)))
SHAPLEY_EPISODES = 20


def measure(economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
    episodes = len(played.returns[next(iter(economy.roles))])
    if not isinstance(economy, Macro) or episodes < 2:
        return {}
    with one_blas_thread():
        replay = Replay(economy, profile, min(episodes, economy.batch_worlds, 100), seed)
        return {
            "law_of_demand": law_of_demand(replay, played),
            "bank_response": bank_response(replay, played),
        }


class Replay:
    """Records a profile's observations, then asks its policies what they would do with other ones."""

    def __init__(self, economy: Macro, profile: Profile, episodes: int, seed: int) -> None:
        self.economy, self.keys = economy, episode_keys(seed, max(episodes, 2))
        self.seats, match = seating(economy, profile), Match(economy, profile, self.keys)
        history = []
        while not match.over:
            history.append((match.observations, match.rewards))
            match.step()
        self.observations = {role: np.array([seen[role] for seen, _ in history]) for role in economy.roles}
        self.rewards = {role: np.array([paid[role] for _, paid in history]) for role in economy.roles}

    def actions(self, role: str, observations: Array, worlds: Array | None = None) -> Array:
        """Actions for observations `[period, world, agent, field]`, with the draws of the recorded `worlds`."""
        worlds = np.arange(len(self.keys)) if worlds is None else worlds
        actions = np.empty((*observations.shape[:3], len(self.economy.roles[role].choices)), int)
        for player, policy in self.seats:
            if player.role == role:
                actor, own = (
                    policy.start(make_seat(self.economy, player, self.keys[worlds])),
                    list(player.agents),
                )
                for period, seen in enumerate(observations):
                    actions[period][:, own] = actor(seen[:, own], self.rewards[role][period][worlds][:, own])
        return actions

    def with_field(self, role: str, field: str, value: float) -> Array:
        changed = self.observations[role].copy()
        changed[..., self.economy.roles[role].column(field)] = value
        return changed

    def price_extremes(self) -> tuple[float, float]:
        """The lowest and the highest price, as they are observed."""
        grid, common = self.economy.params.firms.price_grid, self.economy.model.common[0]
        return tuple((price - common["price"]) / common["price_spread"] for price in (grid[0], grid[-1]))


def correlation(first: Array, second: Array) -> float | None:
    first, second = first.ravel(), second.ravel()
    varied = first.size > 1 and np.ptp(first) > 0 and np.ptp(second) > 0
    return float(np.corrcoef(first, second)[0, 1]) if varied else None


def _effect(by_episode: Array, sign: int, grid: tuple[float, ...]) -> dict[str, Any]:
    effect, low, high = mean_interval(by_episode)
    holds = min(sign * low, sign * high) > NEGLIGIBLE * (grid[-1] - grid[0])
    return {"effect": effect, "low": low, "high": high, "holds": bool(holds)}


def law_of_demand(replay: Replay, played: Trajectories) -> dict[str, Any]:
    """The change in a household's order from a firm when its price goes from the lowest to the highest."""
    grid, firms = replay.economy.params.households.goods_grid, replay.economy.params.firms.count

    def orders(firm: int, price: float) -> Array:
        actions = replay.actions("household", replay.with_field("household", f"price_{firm}", price))
        return np.take(grid, actions[..., firms + firm]).mean(axis=(0, 2))

    cheap, dear = replay.price_extremes()
    changes = np.mean([orders(firm, dear) - orders(firm, cheap) for firm in range(min(firms, 10))], axis=0)
    sold = correlation(played["firm", "price"][:, 1:], played["firm", "sales"][:, 1:])  # nothing sells at first
    return _effect(changes, -1, grid) | {"correlation": sold}


def bank_response(replay: Replay, played: Trajectories) -> dict[str, Any]:
    """The change in the bank's rate when today's prices, and so inflation, go from lowest to highest."""
    grid = replay.economy.params.central_bank.rate_grid

    def rates(observations: Array, worlds: Array | None = None) -> Array:
        return np.take(grid, replay.actions("central_bank", observations, worlds)[..., 0, 0])

    low, high = (rates(replay.with_field("central_bank", "total_price_0", p)) for p in replay.price_extremes())
    inflation, rate = played["central_bank", "inflation"], played["central_bank", "interest_rate"]
    return _effect((high - low).mean(axis=0), 1, grid) | {
        "correlation": correlation(inflation[:, :-1], rate[:, 1:]),
        "shapley": _bank_attributions(replay, rates),
    }


def shapley_values(worth: Array) -> Array:
    """Exact Shapley values `[feature, ...]` from `worth[coalition, ...]`; bit i of a coalition is feature i."""
    features = len(worth).bit_length() - 1
    values = np.zeros((features, *worth.shape[1:]))
    for feature, coalition in itertools.product(range(features), range(len(worth))):
        if not coalition >> feature & 1:
            weight = 1 / (features * math.comb(features - 1, coalition.bit_count()))
            values[feature] += weight * (worth[coalition | 1 << feature] - worth[coalition])
    return values


def _bank_attributions(replay: Replay, rates: Callable[[Array, Array], Array]) -> dict[str, Any]:
    """Each feature's mean absolute Shapley value for the rate, and its correlation with the feature.

    A feature outside a coalition takes its value from another recorded quarter, drawn at random.
    """
    seen = replay.observations["central_bank"][:, :SHAPLEY_EPISODES]
    columns = [replay.economy.roles["central_bank"].column(name) for name in BANK_FEATURES]
    generator = np.random.default_rng(replay.keys[0])
    other = generator.permutation(seen.reshape(-1, *seen.shape[2:])).reshape(seen.shape)
    kept = np.ones((2 ** len(columns), seen.shape[-1]), bool)
    kept[:, columns] = np.arange(len(kept))[:, None] >> np.arange(len(columns)) & 1
    periods, worlds = seen.shape[:2]
    mixed = np.where(kept[:, None, None], seen[:, None], other[:, None])  # [period, coalition, world, 1, field]
    worth = rates(mixed.reshape(periods, -1, *seen.shape[2:]), np.tile(np.arange(worlds), len(kept)))
    values = shapley_values(worth.reshape(periods, len(kept), worlds).swapaxes(0, 1))
    return {
        name: {"importance": float(np.abs(own).mean()), "correlation": correlation(seen[..., 0, column], own)}
        for name, column, own in zip(BANK_FEATURES, columns, values, strict=True)
    }
