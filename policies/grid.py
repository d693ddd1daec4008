"""A policy that mixes by cell of the observation: what no-regret learning gives."""

import itertools
from typing import Self

import numpy as np
from pydantic import model_validator

from econ_env.economy import Array, Economy, Role
from econ_env.utils.jit import kernel
from policies.cells import ByCell
from policies.policy import Actor, Seat
from policies.uniform import drawn_actions, why_outside


@kernel
def _drawn_options(cumulative: Array, leaves: Array, draws: Array) -> Array:
    options = np.zeros(len(leaves), np.int64)
    for row in range(len(leaves)):
        passed = 0  # counting them all has no branch to mispredict, unlike a binary search
        for option in range(cumulative.shape[1] - 1):
            passed += cumulative[leaves[row], option] < draws[row]
        options[row] = passed
    return options


class Grid(ByCell):
    """In each cell, a chance for each option. An option is an action, or an interval to draw one from uniformly."""

    anonymous = True
    chances: np.ndarray  # [node, option]
    low: np.ndarray  # [option, part]
    width: np.ndarray  # [option, part]

    @model_validator(mode="after")
    def _tables_fit(self) -> Self:
        if self.low.ndim != 2 or self.low.shape != self.width.shape:
            raise ValueError("low and width must both be arrays [option, part]")
        if not (np.isfinite(self.low + self.width).all() and (self.width >= 0).all()):
            raise ValueError("low and width must be finite, and no width may be below 0")
        if self.chances.shape != (len(self.fields), len(self.low)):
            raise ValueError("chances must be an array [node, option]")
        if not ((self.chances >= 0).all() and (np.abs(self.chances.sum(axis=1) - 1) < 1e-6).all()):
            raise ValueError("each node's chances must be at least 0, and sum to 1")
        return self

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        return not self.reads_calendar

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        return super().obstacle(economy, role) or why_outside(self.low, self.low + self.width, role)

    def start(self, seat: Seat) -> Actor:
        cells, cumulative, periods = self.cells, self.chances.cumsum(axis=1, dtype=np.float64), itertools.count()

        def act(observations: Array, rewards: Array) -> Array:
            period = next(periods)
            leaves, draws = cells.of(observations, period), seat.uniforms(period, 1 + self.low.shape[1])
            options = _drawn_options(cumulative, leaves.ravel(), draws[..., 0].flatten()).reshape(leaves.shape)
            return drawn_actions(self.low.take(options, 0), self.width.take(options, 0), draws[..., 1:], seat)

        return act
