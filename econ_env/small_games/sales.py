"""`sales-v0`: Varian's (1980) model of sales, whose only equilibrium is mixed."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from gymnasium import spaces
from pydantic import Field

from econ_env.aggregates import Aggregate, Figures, mean, total
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.exact import Play
from econ_env.keyed import Keys
from econ_env.params import Horizon, Params
from econ_env.small_games.sampling import Offers, faces_a_mixture, offers_by_case

DRAWS = 2**20  # of each shop's price; docs/economies/small_games.md has the error that they leave


class SalesParams(Params):
    """`loyal_share` of the buyers are loyal to each shop. `horizon` is the number of market days."""

    horizon: Horizon = 1
    loyal_share: Annotated[float, Field(gt=0, lt=0.5)] = 0.25


class State(NamedTuple):
    keys: Keys
    period: Array  # [1]
    outcome: Array  # [world, shop, info field]: of the last day


class Sales(Economy[SalesParams, State]):
    """Two shops set prices at once. Some buyers are loyal to each, and the rest go to the cheaper.

    ## Actions

    A price from 0 to 1, which is the most that a buyer will pay.

    ## Observations

    A constant: there is nothing to know.

    ## Rewards

    The price times the share of buyers who come. At equal prices the shops share those who compare.

    ## Start

    Always the same. The game has no chance of its own.

    ## End

    After `horizon` days, by default one.

    ## Arguments

    The fields of `SalesParams`. docs/economies/small_games.md has the equilibrium.
    """

    params_type = SalesParams
    stationary = True

    def make_roles(self) -> list[Role]:
        shop = Role(
            name="shop",
            count=2,
            observation_fields=("constant",),
            info_fields=("price", "buyers", "profit"),
            action_fields=("price",),
            action_space=spaces.Box(0.0, 1.0, (1,), np.float32),
            default_action=(1.0,),
        )
        return [shop]

    def reset(self, keys: Keys) -> State:
        return State(keys, np.zeros(1, np.int64), np.zeros((len(keys), 2, 3)))

    def observe(self, state: State) -> ByRole:
        return {"shop": np.zeros((len(state.keys), 2, 1), np.float32)}

    def buyers(self, undercut: Array) -> Array:
        """The share of all buyers that a shop gets, if it is `undercut` with this chance. A tie counts a half."""
        return self.params.loyal_share + (1 - 2 * self.params.loyal_share) * (1 - undercut)

    def advance(self, state: State, actions: ByRole) -> ByRole:
        prices = actions["shop"][..., 0]
        buyers = self.buyers(np.heaviside(prices - prices[:, ::-1], 0.5))
        state.outcome[:] = np.stack([prices, buyers, prices * buyers], axis=-1)
        state.period[0] += 1
        return {"shop": prices * buyers}

    def infos(self, state: State) -> ByRole:
        return {"shop": state.outcome.copy()}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        shops = figures["shop"]
        return {
            "posted_price": Aggregate(mean(shops["price"]), "mean over shops"),
            "price_paid": Aggregate(total(shops["profit"]), "mean over buyers"),
            "profit": Aggregate(mean(shops["profit"]), "for each shop"),
        }

    def benchmarks(self) -> dict[str, float]:
        loyal = self.params.loyal_share
        posted = loyal / (1 - 2 * loyal) * float(np.log((1 - loyal) / loyal))
        return {"posted_price": posted, "price_paid": 2 * loyal, "profit": loyal}

    def equilibrium_price(self, quantiles: Array) -> Array:
        """Each price earns what the loyal buyers alone would pay at a price of 1."""
        return self.params.loyal_share / self.buyers(quantiles)

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        flow = np.full_like(figures["shop"]["profit"], self.benchmarks()["profit"])
        return {"shop": Aggregate(flow, "equilibrium profit")}

    def _profit(self, shop: Offers, rival: Offers) -> float:
        undercut = (rival.below(shop.amounts) + rival.below(shop.amounts, or_equal=True)) / 2
        return float(shop.chances @ (shop.amounts * self.buyers(undercut)))

    def _best_profit(self, rivals: Sequence[tuple[float, Offers]]) -> float:
        """The least upper bound of profit: at the top price, or a hair below one of the rival's."""
        prices = np.unique(np.concatenate([[1.0], *(rival.amounts for _, rival in rivals)]))
        undercut = np.sum([chance * rival.below(prices) for chance, rival in rivals], axis=0)
        return float((prices * self.buyers(undercut)).max())

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        if not together and self.horizon > 1 and any(faces_a_mixture(profile, agent) for agent in agents):
            return None
        cases = offers_by_case(self.role(role), profile, DRAWS, np.zeros)
        profits = np.array([sum(chance * self._profit(both[a], both[1 - a]) for chance, both in cases) for a in agents])
        if together and len(agents) == 2:  # a cartel sells to everybody at the top price
            return self.horizon * max(1 - float(profits.sum()), 0.0)
        best = np.array([self._best_profit([(chance, both[1 - a]) for chance, both in cases]) for a in agents])
        return self.horizon * float(np.maximum(best - profits, 0).mean())
