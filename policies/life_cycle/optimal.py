"""The solver's consumption rule as a policy."""

from typing import cast

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.life_cycle.economy import MAX_SOLVED_KINDS, LifeCycle, age_and_cash
from policies.kinds import kinds_of
from policies.policy import Actor, Policy, Seat


class Optimal(Policy):
    """The best consumption for the age, cash and tastes that the consumer observes."""

    economies = ("life_cycle-v0",)
    stationary = anonymous = True

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        if (kinds := len(cast(LifeCycle, economy).kinds)) > MAX_SOLVED_KINDS:
            return f"it solves for at most {MAX_SOLVED_KINDS} pairs of risk aversion and discount, not {kinds:,}"
        return None

    def start(self, seat: Seat) -> Actor:
        economy = cast(LifeCycle, seat.economy)

        def act(observations: Array, rewards: Array) -> Array:
            ages, cash = age_and_cash(observations)
            nearest = kinds_of(observations[..., 2:], economy.kinds)
            consumption = np.empty(cash.shape)
            for kind, rule in enumerate(economy.rules):
                for age in range(ages.min(), ages.max() + 1):
                    alike = (nearest == kind) & (ages == age)
                    consumption[alike] = rule.spend(age, cash[alike])
            return (consumption / cash)[..., None]

        return act
