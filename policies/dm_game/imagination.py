"""The world as an explicit optimiser imagines it (section 4.6): prices are draws, and nobody is rationed.

All decisions are scored on the same draws, and ties break at random. A draw is one of 16,384 equally likely quantiles
of the belief, and 0 if negative. Nothing trades at a price of 0. A firm that fails in its imagination bears that loss,
and then earns nothing.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from econ_env.building_blocks import records
from econ_env.dm_game.dynamics import can_pay, dividend_of, production
from econ_env.dm_game.economy import DMGame
from econ_env.dm_game.observations import BELIEF_FIELDS
from econ_env.dm_game.params import Grids
from econ_env.dm_game.state import DIVIDEND, PRICE, TASTES, TECHNOLOGY, WAGE
from econ_env.economy import Array
from econ_env.keyed import subkey
from econ_env.utils.jit import kernel
from policies.classical.tables import best
from policies.policy import Policy, Seat

SITUATION = ("money", "stock", "solvent", *BELIEF_FIELDS)
MONEY, STOCK, SOLVENT, BELIEFS = range(4)

QUANTILES = 2**14
NORMAL_QUANTILES = special.ndtri((np.arange(QUANTILES) + 0.5) / QUANTILES)
"""Planning takes thousands of normal draws a period, and picking a quantile is much faster than computing one."""


class Offer(NamedTuple):
    """A decision, turned into supply and demand by the agent's beliefs (equations 14 to 19)."""

    labor: float
    output: float  # of that labour, for a firm
    reservation_wage: float
    reservation_price: float
    share: float  # of money to spend, or of stock to sell


class Traits(NamedTuple):
    """An agent's own parameters. Those of the other role are 1."""

    is_firm: bool
    goods_weight: float
    leisure_weight: float
    subsistence: float
    productivity: float
    labor_elasticity: float
    dividend_share: float
    discount: float


class Mind(NamedTuple):
    """What the agents of a seat know about themselves."""

    is_firm: bool
    traits: Array  # [agent, number of `Traits`]
    options: Array  # records of the decisions that differ in effect, which are all that need valuing
    option_of: Array  # [decision]


class Optimizer(Policy):
    """Base of the rules that search the decision grid for the best imagined outcome."""

    economies = ("dm_game-v0",)


class Planning:
    """Translates between a seat's observations and actions, and what the planning kernels take and return."""

    def __init__(self, seat: Seat) -> None:
        economy, role = seat.economy, seat.role
        assert isinstance(economy, DMGame)
        is_firm = role.name == "firm"
        own = (economy.model.firms if is_firm else economy.model.consumers)[list(seat.agents)]
        known = TECHNOLOGY if is_firm else TASTES
        traits = np.column_stack([own[name] if name in known else np.ones(len(own)) for name in Traits._fields[1:]])
        grids = economy.params.firm_grids() if is_firm else economy.params.consumer_grids()
        self.mind = Mind(is_firm, traits, *_options(grids))
        self.actions = np.array(list(np.ndindex(role.choices)))  # [decision, part]
        self._seen = [place for place, field in enumerate(SITUATION) if field in role.observation_fields]
        self._columns = [role.column(SITUATION[place]) for place in self._seen]

    def situations(self, observations: Array) -> Array:
        """`[world, agent, SITUATION]` in natural units. What a role does not observe is 0."""
        situations = np.zeros((*observations.shape[:2], len(SITUATION)))
        situations[..., self._seen] = np.expm1(observations[..., self._columns], dtype=np.float64)
        return situations


def _options(grids: Grids) -> tuple[Array, Array]:
    """A reservation price has no effect on an order for nothing, so several decisions can be one option."""
    effects = [
        (labor, wage_factor if labor else 0.0, price_factor[0] if price_factor and share else 0.0, share)
        for labor, wage_factor, *price_factor, share in itertools.product(*grids.values())
    ]
    distinct, option_of = np.unique(np.array(effects, np.float64), axis=0, return_inverse=True)
    fields = dict(zip(("labor", "wage_factor", "price_factor", "share"), distinct.T, strict=True))
    return records(len(distinct), **fields), option_of.ravel()


@kernel
def traits_of(mind: Mind, agent: int) -> Traits:
    """A tuple and not a record, so that loops can keep it in registers."""
    own = mind.traits[agent]
    return Traits(mind.is_firm, own[0], own[1], own[2], own[3], own[4], own[5], own[6])


@kernel
def has_left(traits: Traits, situation: Array) -> bool:
    return traits.is_firm and situation[SOLVENT] == 0


@kernel
def make_offers(options: Array, traits: Traits, situation: Array) -> Array:
    """The fields of `Offer` as rows `[field, option]`, a layout that lets loops over options use SIMD."""
    offers = np.empty((5, len(options)))
    for index, option in enumerate(options):
        offers[0, index], offers[1, index] = option.labor, production(traits, option.labor)
        offers[2, index] = option.wage_factor * situation[BELIEFS + 2 * WAGE]
        offers[3, index] = option.price_factor * situation[BELIEFS + 2 * PRICE]
        offers[4, index] = option.share
    return offers


@kernel(inline="always")
def offer_at(offers: Array, option: int) -> Offer:
    return Offer(offers[0, option], offers[1, option], offers[2, option], offers[3, option], offers[4, option])


@kernel
def best_decision(values: Array, option_of: Array, draw: float) -> int:
    """The decision whose option has the highest value. Tied decisions have equal chances."""
    by_decision = np.empty(len(option_of))
    for decision in range(len(option_of)):
        by_decision[decision] = values[option_of[decision]]
    return best(by_decision, draw)


@kernel
def imagine_prices(traits: Traits, situation: Array, key: Any, prices: Array) -> None:
    """Fill `prices[series, draw]` with draws from the agent's beliefs. A negative draw is 0."""
    draws = prices.shape[1]
    for series in range(DIVIDEND if traits.is_firm else DIVIDEND + 1):
        mean, std = situation[BELIEFS + 2 * series], situation[BELIEFS + 2 * series + 1]
        for draw in range(draws):
            shock = NORMAL_QUANTILES[subkey(key, series * draws + draw) % np.uint64(QUANTILES)]
            prices[series, draw] = max(mean + std * shock, 0.0)


@kernel
def consumer_period(offer: Offer, money: float, wage: float, price: float, dividend: float) -> tuple[float, ...]:
    """The goods bought, the labour supplied, and the money left (equations 1, 2, 14 and 15)."""
    labor = offer.labor if wage >= offer.reservation_wage else 0.0
    spending = offer.share * money if price > 0 else 0.0
    goods = spending / price if price > 0 else 0.0
    return goods, labor, money - spending + wage * labor + dividend


@kernel
def firm_period(
    offer: Offer, technology: Traits, money: float, stock: float, wage: float, price: float
) -> tuple[float, float, float, bool]:
    """The profit, the money and stock left, and whether the firm survives (equations 6 to 10 and 17 to 19)."""
    hiring, selling = wage <= offer.reservation_wage, (price >= offer.reservation_price) & (price > 0)
    stock += offer.output if hiring else 0.0
    sales, wage_bill = offer.share * stock if selling else 0.0, wage * offer.labor if hiring else 0.0
    profit, survives = price * sales - wage_bill, can_pay(money + price * sales, wage_bill)
    return profit, max(money + profit - dividend_of(technology, profit), 0.0), stock - sales, survives
