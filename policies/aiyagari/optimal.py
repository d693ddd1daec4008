"""The consumption rule of the exact stationary equilibrium.

The rule responds to productivity and capital under aggregate risk, and where ignoring prices would lead away from the
equilibrium, as under a capital tax of 0.7. No action reaches a best spending of more than e times the neutral amount,
or under 1/e of it. The rule warns if that moves capital by more than 1%.
"""

import warnings
from typing import Annotated, cast

import numpy as np
from pydantic import Field

from econ_env.aiyagari.dynamics import Prices, neutral_spending
from econ_env.aiyagari.economy import Aiyagari
from econ_env.aiyagari.household import Household
from econ_env.aiyagari.observations import aggregate_state, amounts, observed_traits
from econ_env.economy import Array, Economy, Role
from econ_env.errors import InputError
from policies.kinds import kinds_of
from policies.policy import Actor, Policy, Seat

OUT_OF_REACH = 0.01  # the share by which the action's range may move capital without a warning


class _CashTable:
    """Looks up arrays `[z, assets]` by cash at `prices`. They are 0 without cash, and level beyond `top`.

    Each level's points are shifted along one axis, so that one interpolation serves them all.
    """

    def __init__(self, household: Household, prices: Prices) -> None:
        kind = household.kind
        means = np.pad(household.cash(prices) + kind.borrowing_limit, ((0, 0), (1, 0)))
        self.top, self._edges = means[:, -1].min(), np.sqrt(kind.levels[1:] * kind.levels[:-1])
        self._shift = self.top * np.ceil(means.max() / self.top)
        self._points = (means + self._shift * np.arange(len(means))[:, None]).ravel()

    def places(self, means: Array, efficiency: Array) -> Array:
        return np.minimum(means, self.top) + self._shift * np.searchsorted(self._edges, efficiency)

    def at(self, places: Array, values: Array) -> Array:
        return np.interp(places, self._points, np.pad(values, ((0, 0), (1, 0))).ravel())


def _warn_if_out_of_reach(economy: Aiyagari) -> None:
    if abs(economy.reachable_capital / economy.equilibrium().capital - 1) > OUT_OF_REACH:
        warnings.warn(
            "aiyagari_optimal is not exact here: the best spending of some households is beyond the range of the "
            "action, so play may settle far from the equilibrium.",
            stacklevel=2,
        )


class Optimal(Policy):
    """Spends what is best, for its cash and efficiency, if the equilibrium's prices last for ever.

    Under aggregate risk, or where that alone would lead away from the equilibrium, it also responds to first order to
    the productivity and the capital that prices reveal. `scale` multiplies spending, so above 1 it saves too little.
    """

    economies = ("aiyagari-v0",)
    stationary = True
    anonymous = True
    _is_interior = True
    scale: Annotated[float, Field(gt=0)] = 1.0

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        try:
            cast(Aiyagari, economy).equilibrium()
        except InputError as error:
            reason = str(error).rstrip(".")
            return reason[0].lower() + reason[1:]  # it goes on a sentence
        return None

    def start(self, seat: Seat) -> Actor:
        economy = cast(Aiyagari, seat.economy)
        exact = economy.equilibrium()
        traits = observed_traits(np.array([kind[:5] for kind in economy.kinds]))
        tables = [_CashTable(household, exact.prices) for household in economy.households]
        slopes = economy.consumption_slopes
        _warn_if_out_of_reach(economy)

        def act(observations: Array, rewards: Array) -> Array:
            means, efficiency, income = amounts(observations)
            kinds, wanted = kinds_of(observations[..., 5:], traits), np.empty(means.shape)
            for kind, table in enumerate(tables):
                alike = kinds == kind if len(tables) > 1 else ...
                places = table.places(means[alike], efficiency[alike])
                wanted[alike] = table.at(places, exact.consumption[kind]) * np.maximum(means[alike] / table.top, 1)
                if slopes is not None:
                    ratio, technology = aggregate_state(economy.model.market, observations[alike])
                    by_capital, by_technology = (table.at(places, slope) for slope in slopes[kind])
                    wanted[alike] *= np.exp(by_capital * np.log(ratio / exact.capital) + by_technology * technology)
            return np.log(self.scale * wanted / neutral_spending(means, income)).clip(-1, 1)[..., None]

        return act
