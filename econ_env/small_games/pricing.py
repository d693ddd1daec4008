"""`pricing-v0`: two firms set prices again and again (Calvano, Calzolari, Denicolò and Pastorello 2020)."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, NamedTuple, Self

import numpy as np
from gymnasium import spaces
from pydantic import Field, model_validator

from econ_env.aggregates import Aggregate, Figures, mean
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.exact import Play
from econ_env.keyed import Keys, derive, uniforms
from econ_env.params import FACTOR, Horizon, Params
from econ_env.small_games.repeated_game import RepeatedGame

MAX_PRICES = 30  # an exact gain solves linear systems with a row for each pair of prices
HALVINGS = 60  # of a bracket, which takes it below the precision of a float


class PricingParams(Params):
    """Logit demand, and a grid of `prices` that reaches `overhang` of their distance beyond Nash and monopoly.

    `opening_prices` are the two firms' places on the grid before the first period. By default they are drawn.
    """

    horizon: Horizon = 100
    discount: Annotated[float, Field(ge=0, le=0.999), FACTOR] = 0.95
    quality: Annotated[float, Field(ge=0, le=10)] = 2.0
    cost: Annotated[float, Field(ge=0, le=10)] = 1.0
    differentiation: Annotated[float, Field(ge=0.02, le=10)] = 0.25
    prices: Annotated[int, Field(ge=2, le=MAX_PRICES)] = 15
    overhang: Annotated[float, Field(ge=0, le=1)] = 0.1
    opening_prices: tuple[int, int] | None = None

    @model_validator(mode="after")
    def _there_is_a_market(self) -> Self:
        if self.cost > self.quality:
            raise ValueError(f"cost: must be at most the quality, {self.quality:g}, or the firms hardly compete")
        if self.opening_prices and not all(0 <= place < self.prices for place in self.opening_prices):
            raise ValueError(f"opening_prices: must be places on the grid, from 0 to {self.prices - 1}")
        return self


class State(NamedTuple):
    keys: Keys
    period: Array  # [1]
    places: Array  # [world, firm]: of the last prices, on the grid


def demand(params: PricingParams, price: Array | float, rival_price: Array | float) -> Array:
    appeal, rival_appeal = (np.exp((params.quality - p) / params.differentiation) for p in (price, rival_price))
    return appeal / (1 + appeal + rival_appeal)


def symmetric_price(params: PricingParams, owned: int) -> float:
    """The price from which an owner of so many firms would not move: p = c + μ / (1 − its share of the market)."""
    low, high = params.cost, params.quality + 3 * params.differentiation  # there the share is below a half
    for _ in range(HALVINGS):
        price = (low + high) / 2
        too_low = (price - params.cost) * (1 - owned * demand(params, price, price)) < params.differentiation
        low, high = (price, high) if too_low else (low, price)
    return low


class Pricing(Economy[PricingParams, State]):
    """Two firms with logit demand each pick a price from a grid, having seen both of the last period's.

    ## Actions

    A place on the grid of prices.

    ## Observations

    The firm's own last price and its rival's, from −1 for the lowest on the grid to 1 for the highest.

    ## Rewards

    Profit: the price less the cost, times demand.

    ## Start

    The last prices are `opening_prices`, or else uniform draws from the grid.

    ## End

    The game is endless, so the horizon truncates.

    ## Arguments

    The fields of `PricingParams`. docs/economies/small_games.md has the equations.
    """

    params_type = PricingParams
    endless = stationary = True

    @cached_property
    def nash_price(self) -> float:
        """The equilibrium of one period's game, off the grid."""
        return symmetric_price(self.params, owned=1)

    @cached_property
    def monopoly_price(self) -> float:
        """The price that maximises the two firms' joint profit."""
        return symmetric_price(self.params, owned=2)

    @cached_property
    def grid(self) -> Array:
        beyond = self.params.overhang * (self.monopoly_price - self.nash_price)
        return np.linspace(self.nash_price - beyond, self.monopoly_price + beyond, self.params.prices)

    @cached_property
    def sales(self) -> Array:
        """By places on the grid, `[own, rival]`."""
        return demand(self.params, self.grid[:, None], self.grid)

    @cached_property
    def profits(self) -> Array:
        """By places on the grid, `[own, rival]`."""
        return (self.grid[:, None] - self.params.cost) * self.sales

    @cached_property
    def nash_place(self) -> int:
        """Of the places on the grid that are a best reply to themselves, the nearest to the Nash price."""
        temptation = self.profits.max(axis=0) - self.profits.diagonal()
        return int(np.lexsort((np.abs(self.grid - self.nash_price), temptation))[0])

    def profit_at(self, price: float) -> float:
        """What each firm earns if both ask `price`."""
        return float((price - self.params.cost) * demand(self.params, price, price))

    def make_roles(self) -> list[Role]:
        firm = Role(
            name="firm",
            count=2,
            discount=self.params.discount,
            observation_fields=("own_price", "rival_price"),
            info_fields=("price", "sales", "profit"),
            action_fields=("price",),
            action_space=spaces.Discrete(self.params.prices),
            action_grids=(tuple(self.grid.tolist()),),
            default_action=(self.params.prices // 2,),
        )
        return [firm]

    def reset(self, keys: Keys) -> State:
        places = (uniforms(derive(keys, "opening"), 0, 2) * self.params.prices).astype(np.int64)
        if self.params.opening_prices:
            places[:] = self.params.opening_prices
        return State(keys, np.zeros(1, np.int64), places)

    def as_observed(self, places: Array) -> Array:
        return (2 * places / (self.params.prices - 1) - 1).astype(np.float32)

    def seen_places(self, observations: Array) -> Array:
        """The places on the grid `[..., (own, rival)]` that observations stand for."""
        return np.rint((observations + 1) / 2 * (self.params.prices - 1)).astype(np.int64)

    def observe(self, state: State) -> ByRole:
        return {"firm": self.as_observed(np.stack([state.places, state.places[:, ::-1]], axis=-1))}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        state.places[:] = actions["firm"][..., 0]
        state.period[0] += 1
        return {"firm": self.profits[state.places, state.places[:, ::-1]]}

    def infos(self, state: State) -> ByRole:
        pair = state.places, state.places[:, ::-1]
        return {"firm": np.stack([self.grid[state.places], self.sales[pair], self.profits[pair]], axis=-1)}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        profit = mean(figures["firm"]["profit"])
        nash, monopoly = self.profit_at(self.nash_price), self.profit_at(self.monopoly_price)
        return {
            "price": Aggregate(mean(figures["firm"]["price"]), "mean over firms"),
            "profit": Aggregate(profit, "for each firm"),
            "collusion": Aggregate((profit - nash) / (monopoly - nash), "profit, from 0 at Nash to 1 at monopoly"),
        }

    def benchmarks(self) -> dict[str, float]:
        return {"price": self.nash_price, "profit": self.profit_at(self.nash_price), "collusion": 0.0}

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        flow = np.full_like(figures["firm"]["profit"], self.profit_at(self.nash_price))
        return {"firm": Aggregate(flow, "static Nash profit")}

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        count = self.params.prices
        opening = np.full((count, count), 1 / count**2)
        if self.params.opening_prices:
            opening[:] = 0
            opening[self.params.opening_prices] = 1
        observations = self.as_observed(np.indices((count, count)).reshape(2, -1).T)
        game = RepeatedGame(self.role(role), self.profits, self.params.discount, opening.ravel(), observations)
        return game.gain(profile, agents, together)
