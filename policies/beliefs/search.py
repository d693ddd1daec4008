"""Complete search over plans for the rest of a life (Sinitskaya 2014, appendix B.2.2)."""

from typing import cast

import numpy as np

from econ_env.beliefs.dynamics import grown, utility
from econ_env.beliefs.economy import Beliefs
from econ_env.beliefs.observations import Situation
from econ_env.beliefs.state import Model
from econ_env.economy import Array, Economy, Role
from econ_env.utils.jit import kernel
from policies.beliefs.bayes import Believer, Dynasties, update
from policies.policy import Seat

MAX_OUTCOMES = 2_000_000  # plans × histories of returns, for one decision


@kernel
def history_chances(candidates: Array, credences: Array, returns: int) -> Array:
    """The believed chance of each history of so many returns. Bit k of its index is set if return k is good."""
    chances = np.ones(1 << returns)
    for history in range(len(chances)):
        believed = credences.copy()
        for step in range(returns):
            chances[history] *= update(candidates, believed, history >> step & 1 == 1)
    return chances


@kernel
def plan_value(model: Model, plan: Array, wealth: float, chances: Array) -> float:
    """Expected utility of consuming the shares of `plan` in turn, and then all that is left."""
    expected = 0.0
    for history in range(len(chances)):
        held, weight = wealth, chances[history]
        for step, share in enumerate(plan):
            expected += weight * utility(model, share * held)
            held, weight = grown(model, (1.0 - share) * held, history >> step & 1 == 1), weight * model.discount
        expected += weight * utility(model, held)
    return expected


@kernel
def best_first_share(model: Model, shares: Array, wealth: float, chances: Array, steps: int) -> float:
    plan, best, highest = np.empty(steps), 1.0, -np.inf
    for number in range(len(shares) ** steps):
        digits = number
        for step in range(steps):
            plan[step], digits = shares[digits % len(shares)], digits // len(shares)
        value = plan_value(model, plan, wealth, chances)
        if value > highest:
            best, highest = plan[0], value
    return best


@kernel
def search(model: Model, shares: Array, candidates: Array, credences: Array, now: Situation) -> Array:
    chosen = np.ones(len(now.age))
    for row in range(len(chosen)):
        steps = model.lifespan - 1 - now.age[row]
        if steps > 0:
            chances = history_chances(candidates, credences[row], steps)
            chosen[row] = best_first_share(model, shares, now.wealth[row], chances, steps)
    return chosen


class Searchers(Dynasties):
    def choose(self, rows: Array, now: Situation) -> Array:
        return search(self.model, self.shares, self.candidates, self.credences[rows], now)


class SearchingBeliever(Believer):
    """Each period it values every sequence of shares for the rest of its life, and starts on the best."""

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        outcomes = (2 * self.share_points) ** (cast(Beliefs, economy).model.lifespan - 1)
        if outcomes > MAX_OUTCOMES:
            return (
                f"a decision would weigh {outcomes:,} outcomes, and the limit is {MAX_OUTCOMES:,}; lower share_points"
            )
        return None

    def start(self, seat: Seat) -> Searchers:
        return Searchers(self, seat)
