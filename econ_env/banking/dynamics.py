"""One period of `banking-v0`, in the order of the thesis's section 4.2.3.

A step runs from one round of decisions to the next. So it ends with the payments that open the next period.
"""

from econ_env.banking import agents, bankruptcy, financial_markets, real_markets, settlement
from econ_env.banking.contracts import JOBS
from econ_env.banking.ledger import DEPOSITS, FACILITY, INTERBANK, LOANS
from econ_env.banking.state import (
    BOND_MARKET,
    CAPITAL_MARKET,
    CREDIT_MARKET,
    DEPOSIT_MARKET,
    GOODS_MARKET,
    LABOR_MARKET,
    Model,
    State,
    World,
)
from econ_env.banking.trading import Deals, hold_auction, sign_contracts
from econ_env.keyed import subkey
from econ_env.markets.auction import Book, empty_book
from econ_env.markets.beliefs import Beliefs, update_belief
from econ_env.utils.jit import kernel

SIGNED = (JOBS, -1, -1, LOANS, DEPOSITS, -1, INTERBANK)  # the kind of contract that each market makes, if any


@kernel(inline="always")
def one_world(model: Model, state: State, index: int) -> World:
    return World(
        model.rules[0],
        model.traits,
        subkey(state.keys[index], state.public[index].period),
        state.public[index],
        state.agents[index],
        state.ledger[index],
        state.contracts[index],
        state.shelves[index],
        state.markets[index],
        state.beliefs.mean[index],
        state.beliefs.variance[index],
    )


@kernel(inline="always")
def place_orders(world: World, book: Book, market: int) -> None:
    if market == LABOR_MARKET:
        real_markets.order_labor(world, book)
    elif market == CAPITAL_MARKET:
        real_markets.order_capital(world, book)
    elif market == GOODS_MARKET:
        real_markets.order_consumer_goods(world, book)
    elif market == CREDIT_MARKET:
        financial_markets.order_credit(world, book)
    elif market == DEPOSIT_MARKET:
        financial_markets.order_deposits(world, book)
    elif market == BOND_MARKET:
        financial_markets.order_bonds(world, book)
    else:
        financial_markets.order_reserves(world, book)


@kernel(inline="always")
def carry_out(world: World, market: int, deals: Deals) -> None:
    if market in (CAPITAL_MARKET, GOODS_MARKET):
        real_markets.deliver_goods(world, market, deals)
    elif market == BOND_MARKET:
        financial_markets.deliver_bonds(world, deals)
    else:
        sign_contracts(world, market, SIGNED[market], deals)


@kernel(inline="always")
def trade(world: World, book: Book) -> None:
    """The seven markets in turn, with production after the first. Then the standing facility."""
    for market in range(len(world.markets)):
        place_orders(world, book, market)
        carry_out(world, market, hold_auction(world, book, market))
        if market == LABOR_MARKET:
            agents.work_and_produce(world)
    financial_markets.open_facility(world)
    bankruptcy.close_overdrawn_banks(world)


@kernel(inline="always")
def settle(world: World) -> None:
    opening = world.public.period + 1
    if opening % world.rules.tax_interval == 0:
        settlement.collect_taxes(world)
    settlement.pay_wages(world)
    for kind in (LOANS, DEPOSITS, INTERBANK, FACILITY):
        settlement.service_debts(world, kind)
    settlement.service_bonds(world)
    settlement.pay_transfers(world)
    if opening % world.rules.dividend_interval == 0:
        settlement.pay_dividends(world)
    bankruptcy.reopen(world)


@kernel(inline="always")
def learn(world: World, beliefs: Beliefs, index: int) -> None:
    """Beliefs take in the period's prices, and each household's mean income takes in its income."""
    for series, market in enumerate(world.markets):
        update_belief(beliefs, index, series, market.price)
        if market.volume > 0:
            market.last_price = market.price
    observations = world.rules.prior_weight + world.public.period + 1
    for household in world.agents[: world.rules.first_firm]:
        household.mean_income += (household.income - household.mean_income) / observations


@kernel
def advance(model: Model, state: State) -> None:
    """Play out the decisions that `state.agents` holds."""
    book = empty_book(len(model.traits), len(model.traits))
    for index in range(len(state.keys)):
        world = one_world(model, state, index)
        agents.open_accounts(world)
        trade(world, book)
        agents.close_accounts(world)
        settle(world)
        learn(world, state.beliefs, index)
        agents.take_stock(world)
        world.public.period += 1


@kernel
def take_opening_stock(model: Model, state: State) -> None:
    for index in range(len(state.keys)):
        agents.take_stock(one_world(model, state, index))
