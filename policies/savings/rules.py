"""The stationary rules of `savings-v0`."""

from typing import Annotated, cast

import numpy as np
from pydantic import Field

from econ_env.economy import Array, Economy, Role
from econ_env.savings.economy import MAX_SOLVED_KINDS, Savings
from econ_env.savings.observations import cash_of
from policies.basic import repeat
from policies.kinds import kinds_of
from policies.policy import Actor, Policy, Seat

PUBLISHED_RULES = {"allen_carroll": (0.233, 1.243), "palmer": (0.15, 1.4)}  # (κ, m̄)


def spending_shares(consumption: Array, cash: Array) -> Array:
    """The actions that come closest to `consumption`: nobody spends less than nothing, or borrows."""
    return (consumption / cash).clip(0.0, 1.0)[..., None]


class SavingsPolicy(Policy):
    economies = ("savings-v0",)


class SpendEverything(SavingsPolicy):
    """Spends all its cash, every period."""

    stationary = True

    def start(self, seat: Seat) -> Actor:
        return repeat((1.0,), seat)


class BufferStock(SavingsPolicy):
    """The linear rule c = min(m, 1 + κ (m − m̄)) of Allen and Carroll (2001).

    `propensity` is κ and `target` is m̄. Unset, they are the published best values for the calibration.
    """

    stationary = True
    propensity: Annotated[float, Field(ge=0, le=1)] | None = None
    target: Annotated[float, Field(ge=0)] | None = None

    def start(self, seat: Seat) -> Actor:
        propensity, target = PUBLISHED_RULES[seat.economy.params.calibration]
        propensity = propensity if self.propensity is None else self.propensity
        target = target if self.target is None else self.target

        def act(observations: Array, rewards: Array) -> Array:
            cash = cash_of(observations)
            return spending_shares(1 + propensity * (cash - target), cash)

        return act


class Optimal(SavingsPolicy):
    """The best policy of the endless economy, by policy iteration, for the tastes that the consumer observes."""

    stationary = True

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        if (kinds := len(cast(Savings, economy).kinds)) > MAX_SOLVED_KINDS:
            return f"it solves for at most {MAX_SOLVED_KINDS} pairs of risk aversion and discount, not {kinds:,}"
        return None

    def start(self, seat: Seat) -> Actor:
        economy = cast(Savings, seat.economy)
        grid, by_kind = economy.best_consumption
        tastes = economy.tastes[[kind[0] for kind in economy.kinds]]

        def act(observations: Array, rewards: Array) -> Array:
            cash = cash_of(observations)
            kinds, consumption = kinds_of(observations[..., 1:3], tastes), np.empty(cash.shape)
            for kind, best in enumerate(by_kind):
                alike = kinds == kind
                consumption[alike] = np.interp(cash[alike], grid, best)
            return spending_shares(consumption, cash)

        return act
