"""The rule of a saver who knows the chance of the good return."""

from typing import cast

from econ_env.beliefs.economy import Beliefs
from policies.policy import Actor, Policy, Seat


class BeliefsOptimal(Policy):
    """Consumes the best share for its age."""

    economies = ("beliefs-v0",)
    stationary = True

    def start(self, seat: Seat) -> Actor:
        economy = cast(Beliefs, seat.economy)
        return lambda observations, rewards: economy.best_actions(observations)
