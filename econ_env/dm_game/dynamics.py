"""One period of `dm_game-v0`, in the order of the paper's Figure 3."""

import math
from typing import Any

import numpy as np

from econ_env.dm_game.params import MAX_PRICE
from econ_env.dm_game.state import PRICE, WAGE, Model, State
from econ_env.economy import Array
from econ_env.keyed import subkey
from econ_env.markets.auction import ROUNDING, Book, clear, contracts, empty_book
from econ_env.markets.beliefs import update_belief
from econ_env.utils.jit import kernel

LABOR, WAGE_FACTOR, SPENDING_SHARE = range(3)  # the parts of a consumer's action
PRICE_FACTOR, SELLING_SHARE = 2, 3  # those of a firm's, after the first two


@kernel
def nourishment(taste: Any, goods: float) -> float:
    """b(q) + q in equation 37: whoever buys nothing lives on `subsistence`."""
    return 1.0 + goods if goods > 0 else taste.subsistence


@kernel
def utility(taste: Any, goods: float, labor: float) -> float:
    return taste.goods_weight * math.log(nourishment(taste, goods)) + taste.leisure_weight * (1.0 - labor)


@kernel
def production(technology: Any, labor: float) -> float:
    return technology.productivity * labor**technology.labor_elasticity


@kernel
def can_pay(money: float, wage_bill: float) -> bool:
    """The no-bankruptcy condition (equation 9). A rounding error ruins nobody."""
    return money >= wage_bill * (1.0 - ROUNDING)


@kernel
def dividend_of(technology: Any, profit: float) -> float:
    return technology.dividend_share * max(profit, 0.0)


@kernel
def post_labor_orders(
    model: Model, firms: Array, consumer_actions: Array, firm_actions: Array, expected_wage: float, book: Book
) -> None:
    for i in range(len(consumer_actions)):
        book.ask_quantity[i] = consumer_actions[i, LABOR]
        book.ask_limit[i] = model.factors[consumer_actions[i, WAGE_FACTOR]] * expected_wage
    for j in range(len(firms)):
        book.bid_quantity[j] = model.jobs[firm_actions[j, LABOR]] * firms[j].solvent
        book.bid_limit[j] = min(model.factors[firm_actions[j, WAGE_FACTOR]] * expected_wage, MAX_PRICE)


@kernel
def produce(technologies: Array, consumers: Array, firms: Array, labor: Book) -> None:
    for i in range(len(consumers)):
        consumers[i].labor = labor.sold[i]
    for j in range(len(firms)):
        firm = firms[j]
        firm.labor = labor.bought[j]
        firm.output = production(technologies[j], firm.labor)
        firm.stock += firm.output


@kernel
def post_goods_orders(
    model: Model,
    consumers: Array,
    firms: Array,
    consumer_actions: Array,
    firm_actions: Array,
    expected_price: float,
    book: Book,
) -> None:
    for i in range(len(consumers)):
        book.bid_budget[i] = model.shares[consumer_actions[i, SPENDING_SHARE]] * consumers[i].money
        book.bid_limit[i] = MAX_PRICE
    for j in range(len(firms)):
        book.ask_quantity[j] = model.shares[firm_actions[j, SELLING_SHARE]] * firms[j].stock
        book.ask_limit[j] = model.factors[firm_actions[j, PRICE_FACTOR]] * expected_price


@kernel
def deliver_goods(consumers: Array, firms: Array, goods: Book, price: float) -> None:
    for i in range(len(consumers)):
        consumers[i].consumption = goods.bought[i]
        consumers[i].money -= goods.paid[i]
    for j in range(len(firms)):
        firm = firms[j]
        firm.sales = goods.sold[j]
        firm.stock -= firm.sales
        firm.money += price * firm.sales


@kernel
def settle_wages(consumers: Array, firms: Array, labor: Book, wage: float, price: float, key: Any) -> None:
    """A firm that cannot pay shares its money among its workers, loses its stock and leaves."""
    for j in range(len(firms)):
        firm = firms[j]
        wage_bill = wage * firm.labor
        firm.profit = price * firm.sales - wage_bill
        firm.wage_paid = wage if firm.money >= wage_bill else firm.money / firm.labor
        if not can_pay(firm.money, wage_bill):
            firm.solvent, firm.stock = 0.0, 0.0
        firm.money = max(firm.money - wage_bill, 0.0)
    for i in range(len(consumers)):
        consumers[i].earnings = 0.0
    employers, workers, _ = contracts(labor, key)
    for job in range(len(workers)):
        worker = consumers[workers[job]]
        worker.earnings = firms[employers[job]].wage_paid
        worker.money += worker.earnings


@kernel
def pay_dividends(technologies: Array, consumers: Array, firms: Array) -> float:
    """Returns what each consumer gets: all own equal shares of every firm."""
    dividend = 0.0
    for j in range(len(firms)):
        payout = min(dividend_of(technologies[j], firms[j].profit), firms[j].money)
        firms[j].money -= payout
        dividend += payout / len(consumers)
    for i in range(len(consumers)):
        consumers[i].money += dividend
    return dividend


@kernel
def advance(model: Model, state: State, consumer_actions: Array, firm_actions: Array) -> tuple[Array, Array]:
    """Move every world on by one period. Returns the consumers' utilities and the firms' profits."""
    utilities, profits = np.empty(state.consumers.shape), np.empty(state.firms.shape)
    labor = empty_book(len(model.firms), len(model.consumers))
    goods = empty_book(len(model.consumers), len(model.firms))
    for world in range(len(state.keys)):
        public, consumers, firms = state.public[world], state.consumers[world], state.firms[world]
        offers, bids, expected = consumer_actions[world], firm_actions[world], state.beliefs.mean[world]
        labor_key = subkey(state.keys[world], 2 * public.period)
        goods_key = subkey(state.keys[world], 2 * public.period + 1)

        post_labor_orders(model, firms, offers, bids, expected[WAGE], labor)
        wage = clear(labor, labor_key)
        produce(model.firms, consumers, firms, labor)
        post_goods_orders(model, consumers, firms, offers, bids, expected[PRICE], goods)
        price = clear(goods, goods_key)
        public.wage, public.price = 0.0 if math.isnan(wage) else wage, 0.0 if math.isnan(price) else price
        deliver_goods(consumers, firms, goods, public.price)
        settle_wages(consumers, firms, labor, public.wage, public.price, labor_key)
        public.dividend = pay_dividends(model.firms, consumers, firms)

        for series, value in enumerate((wage, price, public.dividend)):
            update_belief(state.beliefs, world, series, value)
        for i in range(len(consumers)):
            utilities[world, i] = utility(model.consumers[i], consumers[i].consumption, consumers[i].labor)
        for j in range(len(firms)):
            profits[world, j] = firms[j].profit
        public.period += 1
    return utilities, profits
