"""Orders on the markets for labour, capital goods and consumer goods, and the delivery of goods.

Where the thesis is unclear or contradicts itself, these are our rules:

- A firm's bid for capital is a budget: its shortfall at the expected price, or all its money if that is less.
- Where the auction pairs a capital firm with itself, it keeps the goods at their cost, and that is no sale.
- Firms' demand for labour is rounded down to whole workers.
"""

import math

from econ_env.banking.agents import assets, earn
from econ_env.banking.ledger import cash, pay
from econ_env.banking.state import CAPITAL_MARKET, GOODS_MARKET, LABOR_MARKET, World, stage
from econ_env.banking.trading import Deals, ask, bid
from econ_env.markets.auction import Book


@stage
def order_labor(world: World, book: Book) -> None:
    """A firm wants whole workers in proportion to its capital, and a bank the staff that it needs to lend."""
    rules, wage = world.rules, world.expected[LABOR_MARKET]
    if world.public.period % rules.job_length:
        return  # the jobs of the last hiring have not yet ended
    for index in range(rules.first_firm):
        household = world.agents[index]
        ask(book, index, household.labor_share, household.wage_markup * wage)
    for index in range(rules.first_firm, rules.first_bank):
        firm = world.agents[index]
        bid(book, index, firm.labor_share * firm.capital // 1, firm.wage_markup * wage)
    for index in range(rules.first_bank, rules.central_bank):
        bank = world.traits[index]
        bid(book, index, bank.labor_needed, bank.wage_markup * wage)


@stage
def offer_goods(world: World, book: Book, market: int, first_seller: int, end_seller: int) -> None:
    """Firms offer their inventories. Nobody bids above `price_ceiling` times the expected price."""
    expected = world.expected[market]
    for index in range(len(world.agents)):
        book.bid_limit[index] = world.rules.price_ceiling * expected
    for index in range(first_seller, end_seller):
        firm = world.agents[index]
        ask(book, index, firm.sales_share * firm.inventory, firm.price_markup * expected)


@stage
def order_capital(world: World, book: Book) -> None:
    """Households spend a share of their money, firms move towards a target (4.41), and banks top up (4.11)."""
    rules, price = world.rules, world.expected[CAPITAL_MARKET]
    for index in range(rules.first_firm):
        book.bid_budget[index] = world.agents[index].capital_share * cash(world.ledger, index)
    for index in range(rules.first_firm, rules.first_bank):
        firm = world.agents[index]
        wanted = firm.capital_share * assets(world, index) - firm.capital * price
        book.bid_budget[index] = min(max(wanted, 0.0), cash(world.ledger, index))
    for index in range(rules.first_bank, rules.central_bank):
        lacking = world.traits[index].capital_needed - world.agents[index].capital
        if lacking > 0:
            book.bid_budget[index] = math.ceil(lacking) * price + 0.5 * world.variance[CAPITAL_MARKET]
    offer_goods(world, book, CAPITAL_MARKET, rules.first_capital_firm, rules.first_bank)


@stage
def order_consumer_goods(world: World, book: Book) -> None:
    for index in range(world.rules.first_firm):
        book.bid_budget[index] = world.agents[index].goods_share * cash(world.ledger, index)
    offer_goods(world, book, GOODS_MARKET, world.rules.first_firm, world.rules.first_capital_firm)


@stage
def deliver_goods(world: World, market: int, deals: Deals) -> None:
    """Consumer goods are eaten at once. Capital goods start to serve in the next period.

    Where the auction pairs a capital firm with itself, it keeps the goods. That is no sale, and no trade.
    """
    buyers, sellers, quantities = deals
    for deal in range(len(quantities)):
        buyer, seller = world.agents[buyers[deal]], world.agents[sellers[deal]]
        quantity = min(quantities[deal], seller.inventory)
        if buyers[deal] == sellers[deal]:
            seller.inventory -= quantity
            seller.own_use += quantity
            seller.investment += quantity
            world.markets[market].volume = max(world.markets[market].volume - quantity, 0.0)
            continue
        bill = quantity * world.markets[market].price
        pay(world.ledger, buyers[deal], sellers[deal], bill)
        earn(seller, bill)
        seller.inventory -= quantity
        seller.sales += quantity
        if market == GOODS_MARKET:
            buyer.consumption += quantity
        else:
            buyer.investment += quantity
            buyer.capital_cost += bill
