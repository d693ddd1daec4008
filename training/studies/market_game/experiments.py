"""The simulations of the market-game study."""

from dataclasses import dataclass
from typing import cast

import numpy as np

import econ_env
import policies
from econ_env.economy import Array
from econ_env.keyed import derive_seed, episode_keys
from econ_env.market_game.economy import MarketGame
from econ_env.market_game.yardstick import Chain
from policies.market_game.classifier import MarketClassifier
from policies.market_game.classifier_kernels import LEVELS, level_of
from policies.match import make_seat
from policies.profiles import find_player
from policies.stationary import Decisions
from training.runners.progress import Advance

BLOCKS = 50  # points on a learning curve
LATE = slice(-BLOCKS // 5, None)  # the last 100,000 of 500,000 periods
WEALTHS = np.arange(1.0, 6.0)  # at which bids are shown
PRINTED, OPTIMISTIC, EQUATION = "as printed", "optimistic start", "optimistic start, paper's equation"


def market(model: int, **parameters: object) -> MarketGame:
    return cast(MarketGame, econ_env.make("market_game-v0", model=model, **parameters))


def random_bids(economy: MarketGame, seed: int) -> Chain:
    return economy.chain(Decisions(economy, find_player(economy, "trader"), policies.make("random"), seed), draws=8192)


def classifier_variants(economy: MarketGame) -> dict[str, MarketClassifier]:
    """An optimistic start gives each rule the value of a utility of 1 in every period."""
    optimistic = 1 / (1 - economy.params.discount)
    return {
        PRINTED: MarketClassifier(),
        OPTIMISTIC: MarketClassifier(initial_strength=optimistic),
        EQUATION: MarketClassifier(initial_strength=optimistic, pay_in_advance=False),
    }


@dataclass(frozen=True)
class Learning:
    """What one variant's traders did. Each learns alone, so they are independent runs."""

    utility: Array  # [block, trader]
    levels: Array  # the share of late periods at each level of wealth
    bids: Array  # [trader, wealth]: of the strongest rule at the end
    sacrifice: Array  # [trader]: of the strongest rules at the end

    @property
    def late_utility(self) -> Array:
        return self.utility[LATE].mean(axis=0)


def learn(economy: MarketGame, seed: int, advance: Advance) -> dict[str, Learning]:
    """One episode of each variant, in worlds of their own that have the same harvests."""
    variants, key = classifier_variants(economy), episode_keys(derive_seed(seed, economy.params.model), 1)
    seat = make_seat(economy, find_player(economy, "trader"), key)
    actors = [policy.start(seat) for policy in variants.values()]
    state = economy.reset(key.repeat(len(actors)))
    rewards, length = np.zeros(state.wealth.shape), economy.horizon // BLOCKS
    shares, wealth = np.empty((*rewards.shape, 1)), np.empty((length, *rewards.shape))
    utility, visits = np.zeros((BLOCKS, *rewards.shape)), np.zeros((BLOCKS, len(actors), LEVELS))
    for block in range(BLOCKS):
        for period in range(length):
            wealth[period], seen = state.wealth, economy.observe(state)["trader"]
            for world, actor in enumerate(actors):
                shares[world] = actor(seen[world, None], rewards[world, None])
            rewards = economy.advance(state, {"trader": shares})["trader"]
            utility[block] += rewards
        for world in range(len(actors)):
            visits[block, world] = np.bincount(level_of(wealth[:, world].ravel()), minlength=LEVELS)
        advance(length)

    late_visits, traders = visits[LATE].sum(axis=0), range(economy.params.traders.count)
    return {
        label: Learning(
            utility=utility[:, world] / length,
            levels=late_visits[world] / late_visits[world].sum(),
            bids=actor.strongest_shares()[:, level_of(WEALTHS)] * WEALTHS,
            sacrifice=np.array([economy.optimum.sacrifice_value(economy.chain(actor.frozen(t), 1)) for t in traders]),
        )
        for world, (label, actor) in enumerate(zip(variants, actors, strict=True))
    }


@dataclass(frozen=True)
class Clearing:
    """One large market in which bids set the price, and traders expect the last price to last."""

    prices: Array  # [period]
    stationary_price: float
    late_utility: float


def clear(model: int, traders: int, periods: int, seed: int) -> Clearing:
    economy = market(model, price="market", horizon=periods, traders={"count": traders})
    played = policies.play(economy, {"trader": policies.make("market_optimal", forecast="last")}, seed=seed)
    late_utility = float(played["trader", "reward"][0, periods // 2 :].mean())
    return Clearing(played["trader", "price"][0, :, 0].copy(), economy.stationary_price, late_utility)
