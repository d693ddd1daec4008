"""The consumption rule of the exact stationary equilibrium."""

from typing import Annotated, cast

import numpy as np
from pydantic import Field

from econ_env.aiyagari.dynamics import neutral_spending
from econ_env.aiyagari.economy import Aiyagari
from econ_env.aiyagari.observations import amounts, observed_traits
from econ_env.economy import Array, Economy, Role
from econ_env.errors import InputError
from policies.policy import Actor, Policy, Seat


class Optimal(Policy):
    """Spends what is best, for its cash and efficiency, if the equilibrium's prices last for ever.

    `scale` multiplies that, so above 1 it saves too little.
    """

    economies = ("aiyagari-v0",)
    stationary = True
    anonymous = True
    scale: Annotated[float, Field(gt=0)] = 1.0

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        try:
            cast(Aiyagari, economy).equilibrium()
        except InputError as error:
            return str(error).rstrip(".")
        return None

    def start(self, seat: Seat) -> Actor:
        economy = cast(Aiyagari, seat.economy)
        exact, rules = economy.equilibrium(), []
        for household, consumption in zip(economy.households, exact.consumption, strict=True):
            kind = household.kind
            # Each level's points are shifted along one axis, so that one interpolation serves them all.
            means = household.cash(exact.prices) + kind.borrowing_limit
            means, spent = (np.pad(own, ((0, 0), (1, 0))) for own in (means, consumption))
            top = means[:, -1].min()
            points = (means + 2 * top * np.arange(len(means))[:, None]).ravel()
            rules.append(
                (
                    observed_traits(np.array(kind[:5])),
                    np.sqrt(kind.levels[1:] * kind.levels[:-1]),
                    top,
                    points,
                    spent.ravel(),
                )
            )

        def act(observations: Array, rewards: Array) -> Array:
            means, efficiency, income = amounts(observations)
            wanted = np.empty(means.shape)
            for traits, edges, top, points, spent in rules:
                alike = (observations[..., 5:] == traits).all(axis=-1) if len(rules) > 1 else ...
                place = np.minimum(means[alike], top) + 2 * top * np.searchsorted(edges, efficiency[alike])
                wanted[alike] = np.interp(place, points, spent)
            return np.log(self.scale * wanted / neutral_spending(means, income)).clip(-1, 1)[..., None]

        return act
