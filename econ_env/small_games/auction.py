"""`auction-v0`: a first-price auction with private values, uniform on [0, 1]."""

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
from econ_env.utils.jit import kernel

MAX_BIDDERS = 10  # an exact gain takes time in proportion to their square
DRAWS = 2**19  # of each bidder's bid; docs/economies/small_games.md has the error that they leave
REPLY_VALUES = 1024  # at which the best bid is sought; the midpoint rule then errs by about 1e-7
REPLY_BIDS = 2048  # even steps, and as many quantiles of the rivals' bids, which catch their atoms


class AuctionParams(Params):
    """`horizon` is the number of auctions, each with new values."""

    horizon: Horizon = 1
    bidders: Annotated[int, Field(ge=2, le=MAX_BIDDERS)] = 2


class State(NamedTuple):
    keys: Keys
    period: Array  # [1]
    values: Array  # [world, bidder]: in the coming auction
    outcome: Array  # [world, bidder, info field]: of the last one


def even_values(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def share_won(bids: Array, rivals: Sequence[Offers]) -> Array:
    """The expected share of the good that each of `bids` wins, with ties shared.

    Sharing is as if a uniform lot t broke ties. Given t, the chance is a polynomial, which Gauss's rule integrates.
    """
    nodes, weights = np.polynomial.legendre.leggauss((len(rivals) + 2) // 2)
    lots, won = (nodes[:, None] + 1) / 2, np.ones((len(nodes), len(bids)))
    for rival in rivals:
        won *= (1 - lots) * rival.below(bids) + lots * rival.below(bids, or_equal=True)
    return weights @ won / 2


def expected_profit(offers: Sequence[Offers], bidder: int) -> float:
    bids, values, chances = offers[bidder]
    return float(chances @ ((values - bids) * share_won(bids, [*offers[:bidder], *offers[bidder + 1 :]])))


@kernel
def _best_by_value(values: Array, bids: Array, won: Array) -> Array:
    """The most that each of the rising `values` can earn. A higher one never does best by a lower bid."""
    profits, lowest = np.empty(len(values)), 0
    for index, value in enumerate(values):
        highest = np.searchsorted(bids, value, side="right")  # a bid above the value loses
        earned = (value - bids[lowest:highest]) * won[lowest:highest]
        profits[index] = earned.max()
        lowest += earned.argmax()
    return profits


def best_profit(cases: Sequence[tuple[float, Sequence[Offers]]], bidder: int) -> float:
    """The least upper bound of the bidder's profit. It wins every tie, by bidding a hair more."""
    faced = [(chance, [*offers[:bidder], *offers[bidder + 1 :]]) for chance, offers in cases]
    seen = np.sort(np.concatenate([rival.amounts for _, rivals in faced for rival in rivals]))
    bids = np.union1d(np.linspace(0, 1, REPLY_BIDS + 1), seen[:: -max(len(seen) // REPLY_BIDS, 1)])
    won = sum(chance * np.prod([r.below(bids, or_equal=True) for r in rivals], axis=0) for chance, rivals in faced)
    return float(_best_by_value(even_values(REPLY_VALUES), bids, np.asarray(won)).mean())


class Auction(Economy[AuctionParams, State]):
    """Bidders see their own value of a good, and make sealed bids. The highest wins and pays its bid.

    ## Actions

    A bid, from 0 to 1.

    ## Observations

    The bidder's own value.

    ## Rewards

    The winner gets its value less its bid. Equal highest bids share the good and the payment.

    ## Start

    Values are independent and uniform on [0, 1].

    ## End

    After `horizon` auctions, by default one.

    ## Arguments

    The fields of `AuctionParams`. docs/economies/small_games.md has the equilibrium.
    """

    params_type = AuctionParams
    stationary = True

    def make_roles(self) -> list[Role]:
        bidder = Role(
            name="bidder",
            count=self.params.bidders,
            observation_fields=("value",),
            info_fields=("value", "bid", "won", "profit"),
            action_fields=("bid",),
            action_space=spaces.Box(0.0, 1.0, (1,), np.float32),
            default_action=(0.0,),
        )
        return [bidder]

    def reset(self, keys: Keys) -> State:
        shape = (len(keys), self.params.bidders)
        state = State(keys, np.zeros(1, np.int64), np.empty(shape), np.zeros((*shape, 4)))
        self._draw_values(state)
        return state

    def _draw_values(self, state: State) -> None:
        state.values[:] = self.draws(state, "value", self.params.bidders).astype(np.float32)  # just as it is observed

    def observe(self, state: State) -> ByRole:
        return {"bidder": state.values[..., None].astype(np.float32)}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        bids = actions["bidder"][..., 0]
        winners = bids == bids.max(axis=1, keepdims=True)
        won = winners / winners.sum(axis=1, keepdims=True)
        profit = won * (state.values - bids)
        state.outcome[:] = np.stack([state.values, bids, won, profit], axis=-1)
        state.period[0] += 1
        self._draw_values(state)
        return {"bidder": profit}

    def infos(self, state: State) -> ByRole:
        return {"bidder": state.outcome.copy()}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        bidders = figures["bidder"]
        return {
            "revenue": Aggregate(total(bidders["won"] * bidders["bid"]), "the winning bid"),
            "surplus": Aggregate(total(bidders["won"] * bidders["value"]), "the winner's value"),
            "profit": Aggregate(mean(bidders["profit"]), "for each bidder"),
        }

    def benchmarks(self) -> dict[str, float]:
        n = self.params.bidders
        return {"revenue": (n - 1) / (n + 1), "surplus": n / (n + 1), "profit": 1 / (n * (n + 1))}

    def equilibrium_bid(self, values: Array) -> Array:
        return values * (1 - 1 / self.params.bidders)

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        flow = np.full_like(figures["bidder"]["profit"], self.benchmarks()["profit"])
        return {"bidder": Aggregate(flow, "equilibrium profit")}

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        bidders = self.role(role)
        if together and len(agents) < bidders.count:
            return None
        if not together and self.horizon > 1 and any(faces_a_mixture(profile, agent) for agent in agents):
            return None
        cases = offers_by_case(bidders, profile, DRAWS, even_values)
        profits = np.array([sum(chance * expected_profit(offers, a) for chance, offers in cases) for a in agents])
        if together:  # a ring bids next to nothing, in the order of its values, and keeps the whole surplus
            return self.horizon * max(self.benchmarks()["surplus"] - float(profits.sum()), 0.0)
        best = np.array([best_profit(cases, agent) for agent in agents])
        return self.horizon * float(np.maximum(best - profits, 0).mean())
