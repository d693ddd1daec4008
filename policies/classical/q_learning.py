"""ε-greedy Q-learning (Watkins 1989), as in section 4.5 of Sinitskaya and Tesfatsion (2015).

After decision d in state x pays R and leads to x′, Q(x, d) becomes (1 − α) Q(x, d) + α (R + β max Q(x′, ·)).
"""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from econ_env.catalog import entry_for
from econ_env.economy import Array, Economy, Role
from econ_env.params import Grid
from econ_env.registry import gather
from econ_env.utils.jit import kernel
from policies.classical.tables import Share, TabularLearner, actions_of, best, best_legal_decisions
from policies.policy import Actor, Seat

STATE_BINS: Mapping[str, Mapping[str, Mapping[str, tuple[float, ...]]]] = gather("policies", "STATE_BINS")
"""By economy and role, the observation fields that make up the state, and where their bins meet."""

TIE_BREAK = 1e-12


def _as_pairs(bins: Any) -> Any:
    return tuple(bins.items()) if isinstance(bins, Mapping) else bins


Bins = Annotated[tuple[tuple[str, Annotated[tuple[float, ...], Grid()]], ...] | None, BeforeValidator(_as_pairs)]


@kernel
def revise(values: Array, chosen: int, reward: float, next_values: Array, recency: float, discount: float) -> None:
    """Equation 27, for the Q-values of the last state and of the next."""
    outlook = -math.inf
    for value in next_values:
        outlook = max(outlook, value)
    values[chosen] = (1.0 - recency) * values[chosen] + recency * (reward + discount * outlook)


@kernel
def _learn_and_choose(
    values: Array,
    starts: Array,
    chosen: Array,
    states: tuple[Array, Array],
    rewards: Array,
    draws: Array,
    settings: tuple[float, ...],
) -> None:
    (before, now), (recency, discount, exploration) = states, settings
    for world in range(chosen.shape[0]):
        for agent in range(chosen.shape[1]):
            for table in range(chosen.shape[2]):
                first, end, last = starts[table], starts[table + 1], chosen[world, agent, table]
                present = values[world, agent, now[world, agent], first:end]
                if last >= 0:
                    past = values[world, agent, before[world, agent], first:end]
                    revise(past, last, rewards[world, agent], present, recency, discount)
                exploring, draw = draws[world, agent, 2 * table] < exploration, draws[world, agent, 2 * table + 1]
                chosen[world, agent, table] = int(draw * len(present)) if exploring else best(present, draw)


class QLearning(TabularLearner):
    """ε-greedy Q-learning over a few binned observations.

    `recency` is α, `discount` β and `exploration` ε. Q-values start at `initial`, plus `head_start` for the
    decisions that the economy favours. `bins` maps observation fields to the observed values at which a new
    bin starts. By default they are the economy's own, and an economy without any has a single state.
    """

    recency: Share = 0.05
    discount: Share = 0.95
    exploration: Share = 0.1
    initial: Annotated[float, Field(ge=-1e100, le=1e100)] = 0.0
    head_start: Annotated[float, Field(ge=-1e100, le=1e100)] = 0.5
    bins: Bins = None

    def bins_for(self, economy: Economy, role: Role) -> Mapping[str, tuple[float, ...]]:
        return entry_for(economy, STATE_BINS).get(role.name, {}) if self.bins is None else dict(self.bins)

    def states(self, economy: Economy, role: Role) -> int:
        return math.prod(len(edges) + 1 for edges in self.bins_for(economy, role).values())

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        for field in self.bins_for(economy, role):
            if field not in role.observation_fields:
                return f"its bins are for {field!r}, but the role observes {', '.join(role.observation_fields):.300}"
        return super().obstacle(economy, role)

    def start(self, seat: Seat) -> Actor:
        layout, periods, role = self.layout(seat.role), itertools.count(), seat.role
        # The edges are rounded as observations are, so that a value on an edge is in the bin that starts there.
        bins = [(role.column(f), np.array(edges, np.float32)) for f, edges in self.bins_for(seat.economy, role).items()]
        opening = self.initial + self.head_start * self.favored(seat)
        values = np.tile(opening, (*seat.shape, self.states(seat.economy, role), 1))
        chosen, before = np.full((*seat.shape, len(layout.starts) - 1), -1), np.zeros(seat.shape, np.int64)
        settings = (self.recency, self.discount, self.exploration)

        def act(observations: Array, rewards: Array) -> Array:
            now = np.zeros(seat.shape, np.int64)
            for column, edges in bins:
                now = now * (len(edges) + 1) + edges.searchsorted(observations[..., column], side="right")
            draws = seat.uniforms(next(periods), 2 * chosen.shape[2])
            rewards = np.ascontiguousarray(rewards)
            _learn_and_choose(values, layout.starts, chosen, (before, now), rewards, draws, settings)
            if (legal := seat.mask()) is not None:
                lots = seat.uniforms(next(periods), 1 + values.shape[3])
                present = np.take_along_axis(values, now[..., None, None], axis=2)[:, :, 0]
                scores = np.where(lots[..., :1] < self.exploration, lots[..., 1:], present + TIE_BREAK * lots[..., 1:])
                chosen[:] = best_legal_decisions(layout, role, scores, legal)
            before[:] = now
            return actions_of(layout, chosen)

        return act
