"""Modified Roth-Erev reinforcement learning, as in section 4.4 of Sinitskaya and Tesfatsion (2015).

Decision d, one of D, is drawn with probability proportional to exp(q_d / C). After a reward R, the chosen
decision's propensity becomes (1 − ρ) q + (1 − e) R, and every other's (1 − ρ) q + e q / (D − 1).
"""

import itertools
import math
from typing import Annotated

import numpy as np
from pydantic import Field

from econ_env.economy import Array
from econ_env.utils.jit import kernel
from policies.classical.tables import Share, TabularLearner, actions_of, best_legal_decisions
from policies.policy import Actor, Seat

MAX_PROPENSITY = 1e300  # unchosen propensities grow without bound where e / (D − 1) > ρ


@kernel
def reinforce(propensities: Array, chosen: int, reward: float, recency: float, experimentation: float) -> None:
    """Equations 21 and 22."""
    reinforced = (1.0 - recency) * propensities[chosen] + (1.0 - experimentation) * reward
    growth = 1.0 - recency + experimentation / max(len(propensities) - 1, 1)
    for decision in range(len(propensities)):
        propensity = reinforced if decision == chosen else growth * propensities[decision]
        propensities[decision] = min(max(propensity, -MAX_PROPENSITY), MAX_PROPENSITY)


@kernel
def draw_decision(propensities: Array, cooling: float, draw: float, cumulative: Array) -> int:
    """Equation 20, measured from the largest propensity so that nothing overflows. `cumulative` is scratch."""
    largest, total = -math.inf, 0.0
    for propensity in propensities:
        largest = max(largest, propensity)
    for decision in range(len(propensities)):
        total += math.exp((propensities[decision] - largest) / cooling)
        cumulative[decision] = total
    chosen = 0
    while cumulative[chosen] < draw * total:
        chosen += 1
    return chosen


@kernel
def _learn_and_choose(
    propensities: Array, starts: Array, chosen: Array, rewards: Array, draws: Array, settings: tuple[float, ...]
) -> None:
    recency, experimentation, cooling = settings
    scratch = np.empty(propensities.shape[2])
    for world in range(chosen.shape[0]):
        for agent in range(chosen.shape[1]):
            for table in range(chosen.shape[2]):
                own, last = propensities[world, agent, starts[table] : starts[table + 1]], chosen[world, agent, table]
                if last >= 0:
                    reinforce(own, last, rewards[world, agent], recency, experimentation)
                chosen[world, agent, table] = draw_decision(own, cooling, draws[world, agent, table], scratch)


class RothErev(TabularLearner):
    """Modified Roth-Erev learning: it repeats what paid, and ignores what it observes.

    `recency` is ρ, `experimentation` e and `cooling` C. Propensities start at `initial`, plus `head_start` for
    the decisions that the economy favours.
    """

    recency: Share = 0.05
    experimentation: Annotated[float, Field(ge=0, lt=1)] = 0.95
    cooling: Annotated[float, Field(gt=0)] = 1.0
    initial: Annotated[float, Field(ge=-1e100, le=1e100)] = 1.0
    head_start: Annotated[float, Field(ge=-1e100, le=1e100)] = 0.1

    def start(self, seat: Seat) -> Actor:
        layout, periods = self.layout(seat.role), itertools.count()
        propensities = np.tile(self.initial + self.head_start * self.favored(seat), (*seat.shape, 1))
        chosen = np.full((*seat.shape, len(layout.starts) - 1), -1)
        settings = (self.recency, self.experimentation, self.cooling)

        def act(observations: Array, rewards: Array) -> Array:
            draws = seat.uniforms(next(periods), chosen.shape[2])
            _learn_and_choose(propensities, layout.starts, chosen, np.ascontiguousarray(rewards), draws, settings)
            if (legal := seat.mask()) is not None:  # the largest score under Gumbel noise is a draw from the softmax
                noise = -np.log(-np.log(seat.uniforms(next(periods), propensities.shape[2])))
                chosen[:] = best_legal_decisions(layout, seat.role, propensities + self.cooling * noise, legal)
            return actions_of(layout, chosen)

        return act
