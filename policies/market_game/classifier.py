"""A classifier system with a bucket brigade and a genetic algorithm (Shubik and Vriend, appendix A).

The paper gives no schedule for annealing. We read its noise as a standard deviation, as in its N(0, 5), though its
comment says variance. The bucket holds what the winner paid.
"""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from econ_env.economy import Array
from econ_env.market_game import observations as seen
from econ_env.params import Horizon
from policies.market_game import classifier_kernels as kernels
from policies.policy import Policy, Seat

Chance = Annotated[float, Field(ge=0, le=1)]
Noise = Annotated[float, Field(ge=0)]


class MarketClassifier(Policy):
    """Ten rules at each level of wealth compete to say what share of it is bid.

    The winner of a noisy auction pays part of its strength to the rule that acted before it, and earns part
    of the utility, so that strengths come to solve the Bellman equation. Now and then the offspring of two
    strong rules replaces the weakest. `noise` and `tremble` move from their first value to their second in a
    straight line, over `annealing_periods` or else over the horizon.

    The defaults are the paper's pseudo-code, in which the winner pays a period before its successor repays it.
    Without `pay_in_advance` both are booked together, as in the paper's equation f ← f + α (U + β f' − f).
    """

    economies = ("market_game-v0",)
    learning_rate: Annotated[float, Field(gt=0, lt=1)] = 0.05  # the share of its strength that the winner pays
    initial_strength: Annotated[float, Field(gt=0, le=1e6)] = 0.5
    pay_in_advance: bool = True
    tax: Annotated[float, Field(ge=0, lt=1)] = 0.0005  # the share that every rule at the winner's level loses
    noise: tuple[Noise, Noise] = (0.4, 0.1)  # standard deviation in the auction
    tremble: tuple[Chance, Chance] = (0.1, 0.01)  # chance that a rule's offer is ignored
    annealing_periods: Horizon | None = None
    breeding_interval: Annotated[float, Field(ge=1)] = 100.0  # visits to a level of wealth
    crossover: Chance = 0.75
    mutation: Chance = 0.005  # for each bit

    def start(self, seat: Seat) -> "Classifiers":
        return Classifiers(self, seat)


class Classifiers:
    """The actor: one classifier system for each trader in each world, in rows."""

    def __init__(self, policy: MarketClassifier, seat: Seat) -> None:
        self.policy, self.period = policy, 0
        self.annealing_periods = policy.annealing_periods or seat.economy.horizon
        self.settings = kernels.Settings(
            learning_rate=policy.learning_rate,
            pay_in_advance=policy.pay_in_advance,
            discount=float(seat.role.discounts[0]),
            tax=policy.tax,
            breeding_interval=policy.breeding_interval,
            crossover=policy.crossover,
            mutation=policy.mutation,
        )
        self.systems = kernels.new_systems(seat.keys.ravel(), policy.initial_strength)

    def __call__(self, observations: Array, rewards: Array) -> Array:
        cooled = min(self.period / self.annealing_periods, 1.0)
        noise, tremble = (first + cooled * (last - first) for first, last in (self.policy.noise, self.policy.tremble))
        wealth = seen.seen_wealth(observations).ravel()
        shares = kernels.act(self.systems, self.settings, wealth, rewards.ravel(), self.period, noise, tremble)
        self.period += 1
        return shares.reshape(*observations.shape[:2], 1)

    def strongest_shares(self) -> Array:
        """What the strongest rule bids, `[row, level of wealth]`."""
        strongest = self.systems.strengths.argmax(axis=2, keepdims=True)
        return np.take_along_axis(self.systems.genes, strongest, axis=2)[..., 0] / kernels.ALL_IN

    def frozen(self, row: int) -> Callable[[Array], Array]:
        """One trader's strongest rules as a stationary policy, for `Economy.gaps`."""
        shares = self.strongest_shares()[row]
        return lambda observations: shares[kernels.level_of(seen.seen_wealth(observations)), None]
