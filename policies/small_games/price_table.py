"""A rule for `pricing-v0` that looks its price up."""

from typing import Self, cast

import numpy as np
from pydantic import model_validator

from econ_env.economy import Array, Economy, Role
from econ_env.small_games.pricing import Pricing
from policies.policy import Actor, Policy, Seat


class PriceTable(Policy):
    """The next price for each pair of last prices, all as places on the grid.

    `table` is `[own, rival]`, or `[firm, own, rival]` to give each firm its own.
    """

    economies = ("pricing-v0",)
    stationary = True
    table: np.ndarray

    @model_validator(mode="after")
    def _holds_places(self) -> Self:
        shape = self.table.shape
        if len(shape) < 2 or shape[:-2] not in ((), (2,)) or shape[-1] != shape[-2]:
            raise ValueError(f"table must be square, or two squares, not of shape {shape}")
        if self.table.dtype.kind not in "iu" or not ((self.table >= 0) & (self.table < shape[-1])).all():
            raise ValueError(f"table must hold whole numbers from 0 to {shape[-1] - 1}")
        return self

    @property
    def anonymous(self) -> bool:  # type: ignore[override]
        return self.table.ndim == 2

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        prices = len(self.table.T)
        return None if role.choices == (prices,) else f"its table is for {prices} prices, not {role.choices[0]}"

    def start(self, seat: Seat) -> Actor:
        pricing, firms = cast(Pricing, seat.economy), np.array(seat.agents)
        tables = np.broadcast_to(self.table, (2, *self.table.shape[-2:])).astype(np.int64)

        def act(observations: Array, rewards: Array) -> Array:
            places = pricing.seen_places(observations)
            return tables[firms, places[..., 0], places[..., 1], None]

        return act
