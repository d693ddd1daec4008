"""What the tabular learners share: a finite action space laid out as tables of decisions.

An action with more than `max_decisions` combinations gets one table for each part, and all learn from the same reward.
An economy may declare `FAVORED_ACTIONS`, which get the head start, and Q-learning's `STATE_BINS`, in
`policies/<stem>/__init__.py`.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from econ_env.catalog import entry_for
from econ_env.economy import Array, Economy, Role
from econ_env.registry import gather
from econ_env.utils.jit import kernel
from policies.policy import Policy, Seat

MAX_VALUES = 2**27  # 1 GiB, for one role in a full batch of worlds

FAVORED_ACTIONS: Mapping[str, Mapping[str, Mapping[str, int]]] = gather("policies", "FAVORED_ACTIONS")
"""By economy and role, the index of some action parts that gives a decision a head start."""

Share = Annotated[float, Field(ge=0, le=1)]


class Layout(NamedTuple):
    """Tables of decisions, end to end. Table t holds entries `starts[t]` up to `starts[t + 1]`."""

    starts: Array
    table_of_part: Array
    strides: Array  # [part]: a decision's index in a part is decision // stride % choices
    choices: Array


class TabularLearner(Policy):
    """A learner with a value for each decision, that is, each combination of the action's parts.

    With more than `max_decisions` combinations, each part gets a table of its own instead, and all tables
    learn from the same reward. Memory then grows with the sum of the parts' sizes, not their product.
    """

    anonymous = True
    max_decisions: Annotated[int, Field(ge=1, le=MAX_VALUES)] = 1000

    def states(self, economy: Economy, role: Role) -> int:
        """How many copies of the tables an agent keeps."""
        return 1

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if not role.choices:
            return "it needs a finite action space, and these actions are continuous"
        values = int(self.layout(role).starts[-1]) * self.states(economy, role) * role.count * economy.batch_worlds
        if values > MAX_VALUES:
            return (
                f"its tables would hold {values:,} values for a batch of {economy.batch_worlds} worlds, above the "
                f"limit of {MAX_VALUES:,}; lower max_decisions, or use fewer states, actions or agents"
            )
        return super().obstacle(economy, role)

    def layout(self, role: Role) -> Layout:
        choices, parts = np.array(role.choices), len(role.choices)
        if math.prod(role.choices) > self.max_decisions:
            return Layout(np.cumsum([0, *choices]), np.arange(parts), np.ones(parts, np.int64), choices)
        strides = np.array([math.prod(role.choices[part + 1 :]) for part in range(parts)])
        return Layout(np.array([0, choices.prod()]), np.zeros(parts, np.int64), strides, choices)

    def favored(self, seat: Seat) -> Array:
        """Whether each entry of the tables has a head start in this economy."""
        layout, role = self.layout(seat.role), seat.role
        matching, concerned = np.ones(layout.starts[-1], bool), np.zeros(layout.starts[-1], bool)
        for field, index in entry_for(seat.economy, FAVORED_ACTIONS).get(role.name, {}).items():
            part = role.action_fields.index(field)
            first, end = layout.starts[layout.table_of_part[part] + np.arange(2)]
            matching[first:end] &= np.arange(end - first) // layout.strides[part] % layout.choices[part] == index
            concerned[first:end] = True
        return matching & concerned


def actions_of(layout: Layout, decisions: Array) -> Array:
    """Actions `[world, agent, part]`, from a decision in each table `[world, agent, table]`."""
    return decisions.take(layout.table_of_part, axis=2) // layout.strides % layout.choices


def best_legal_decisions(layout: Layout, role: Role, scores: Array, legal: Array) -> Array:
    """Each table's legal decision `[world, agent, table]` of highest score, given scores `[world, agent, entry]`."""
    decisions = []
    for table, (first, end) in enumerate(itertools.pairwise(layout.starts)):
        allowed = np.ones(scores[..., first:end].shape, bool)
        for part in np.flatnonzero(layout.table_of_part == table):
            options = np.arange(end - first) // layout.strides[part] % layout.choices[part]
            allowed &= legal[..., role.option_slices[part]][..., options]
        decisions.append(np.where(allowed, scores[..., first:end], -np.inf).argmax(axis=2))
    return np.stack(decisions, axis=2)


@kernel
def best(values: Array, draw: float) -> int:
    """The index of the largest value. A uniform `draw` picks among ties."""
    largest, ties = -math.inf, 0
    for value in values:
        if value > largest:
            largest, ties = value, 0
        ties += value == largest
    passed_over = int(draw * ties)
    for index in range(len(values)):
        if values[index] == largest:
            if passed_over == 0:
                return index
            passed_over -= 1
    return 0
