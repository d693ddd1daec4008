"""The uniform-price double auction of Sinitskaya and Tesfatsion (2015, section 3.3), cleared exactly.

At a price p, a bid demands `quantity + budget / p` unless p is above its limit, and an ask supplies its
quantity unless p is below its limit. The market clears at the highest price where the curves meet. Better
offers fill first, and equal ones in random order. Whole quantities therefore give whole fills.

    book = empty_book(buyers, sellers)
    book.bid_limit[0], book.bid_budget[0] = np.inf, 6.0
    book.ask_limit[0], book.ask_quantity[0] = 1.0, 3.0
    clear(book, key)  # 2.0, and book.bought[0] is 3.0
"""

import math
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import subkey, uniform
from econ_env.utils.jit import kernel

ROUNDING = 1e-13
"""Quantities this close, relative to the volume, are equal. Rounding then leaves no crumbs to trade later."""


class Book(NamedTuple):
    """One market's orders, and the fills that `clear` writes. An order for nothing is ignored."""

    bid_limit: Array  # [buyer]: the highest price. It may be infinite for a bid that is all budget
    bid_quantity: Array
    bid_budget: Array  # money to spend at any price up to the limit, which must then be above 0
    ask_limit: Array  # [seller]: the lowest price
    ask_quantity: Array
    bought: Array  # [buyer]
    paid: Array  # [buyer]: price times quantity, and exactly the budget where all of that was spent
    sold: Array  # [seller]


@kernel
def empty_book(buyers: int, sellers: int) -> Book:
    """A book without orders. It can be filled and cleared any number of times."""
    bids, asks = np.zeros((5, buyers)), np.zeros((3, sellers))
    return Book(bids[0], bids[1], bids[2], asks[0], asks[1], bids[3], bids[4], asks[2])


@kernel
def _shuffled_traders(amounts: Array, key: Any) -> Array:
    """Those with a positive amount, in random order (Fisher-Yates)."""
    traders, count = np.empty(len(amounts), np.int64), 0
    for trader in range(len(amounts)):
        if amounts[trader] > 0:
            place = int(uniform(key, trader) * (count + 1))
            traders[count] = traders[place]
            traders[place] = trader
            count += 1
    return traders[:count]


@kernel
def _queue(amounts: Array, limits: Array, sign: float, key: Any) -> Array:
    """Traders with an order, by rising `sign * limit`. Ties stand in random order."""
    traders = _shuffled_traders(amounts, key)
    ranks = np.empty(len(traders))
    for place in range(len(traders)):
        ranks[place] = sign * limits[traders[place]]
    queue = np.argsort(ranks, kind="mergesort")
    for place in range(len(queue)):
        queue[place] = traders[queue[place]]
    return queue


@kernel
def _demand(quantity: float, budget: float, price: float) -> float:
    return quantity + budget / price if budget > 0 else quantity


@kernel
def _clearing_price(book: Book, buyers: Array, sellers: Array) -> float:
    """The highest price at which demand covers every ask below that price. NaN if the curves never meet.

    The price falls from one limit to the next. Between two limits, supply is flat and demand is a hyperbola.
    """
    supply = np.zeros(len(sellers) + 1)  # of the cheapest so many sellers
    for place in range(len(sellers)):
        supply[place + 1] = supply[place] + book.ask_quantity[sellers[place]]
    price, quantity, budget, bidding, asking = math.inf, 0.0, 0.0, 0, len(sellers)
    while asking > 0:
        while bidding < len(buyers) and book.bid_limit[buyers[bidding]] >= price:
            quantity += book.bid_quantity[buyers[bidding]]
            budget += book.bid_budget[buyers[bidding]]
            bidding += 1
        while asking > 0 and book.ask_limit[sellers[asking - 1]] >= price:
            asking -= 1
        if bidding > 0 and _demand(quantity, budget, price) >= supply[asking] * (1.0 - ROUNDING):
            return price
        price = book.ask_limit[sellers[max(asking - 1, 0)]]
        if bidding < len(buyers):
            price = max(price, book.bid_limit[buyers[bidding]])
        if budget > 0 and budget / (supply[asking] - quantity) > price:
            return budget / (supply[asking] - quantity)
    return math.nan


@kernel
def _ration(fills: Array, queue: Array, volume: float) -> None:
    """Cut the quantities in `fills` to a total of `volume`, serving the queue from its head."""
    left, crumb = volume, ROUNDING * volume
    for trader in queue:
        if fills[trader] > left + crumb:
            fills[trader] = left if left > crumb else 0.0
        left -= fills[trader]


@kernel
def clear(book: Book, key: Any) -> float:
    """Write the fills into `book` and return the price, or NaN if nothing trades. `key` breaks the ties."""
    for buyer in range(len(book.bought)):
        book.bought[buyer] = book.bid_quantity[buyer] + book.bid_budget[buyer]
    buyers = _queue(book.bought, book.bid_limit, -1.0, subkey(key, 0))
    sellers = _queue(book.ask_quantity, book.ask_limit, 1.0, subkey(key, 1))
    price = _clearing_price(book, buyers, sellers)

    demand, supply = 0.0, 0.0
    for buyer in range(len(book.bought)):
        wanted = _demand(book.bid_quantity[buyer], book.bid_budget[buyer], price)
        book.bought[buyer] = wanted if book.bid_limit[buyer] >= price else 0.0
        demand += book.bought[buyer]
    for seller in range(len(book.sold)):
        book.sold[seller] = book.ask_quantity[seller] if book.ask_limit[seller] <= price else 0.0
        supply += book.sold[seller]
    volume = min(demand, supply)
    _ration(book.bought, buyers, volume)
    _ration(book.sold, sellers, volume)

    for buyer in range(len(book.bought)):
        quantity, budget = book.bid_quantity[buyer], book.bid_budget[buyer]
        if book.bought[buyer] == 0:
            book.paid[buyer] = 0.0
        elif book.bought[buyer] == _demand(quantity, budget, price):
            book.paid[buyer] = price * quantity + budget
        else:
            book.paid[buyer] = price * book.bought[buyer]
    return price if volume > 0 else math.nan


@kernel
def contracts(book: Book, key: Any) -> tuple[Array, Array, Array]:
    """Who trades with whom in a cleared book: the buyer, the seller and the quantity of each contract.

    Both sides line up in random order, and the two at the front trade until one of them is done. Pass the
    key that cleared the book, or any other.
    """
    buyers, sellers = _shuffled_traders(book.bought, subkey(key, 2)), _shuffled_traders(book.sold, subkey(key, 3))
    most = len(buyers) + len(sellers)
    buyer_of, seller_of, quantity = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    count, next_buyer, next_seller, received, delivered = 0, 0, 0, 0.0, 0.0
    while next_buyer < len(buyers) and next_seller < len(sellers):
        buyer, seller = buyers[next_buyer], sellers[next_seller]
        amount = min(book.bought[buyer] - received, book.sold[seller] - delivered)
        buyer_of[count], seller_of[count], quantity[count] = buyer, seller, amount
        count, received, delivered = count + 1, received + amount, delivered + amount
        if received >= book.bought[buyer] * (1.0 - ROUNDING):
            next_buyer, received = next_buyer + 1, 0.0
        if delivered >= book.sold[seller] * (1.0 - ROUNDING):
            next_seller, delivered = next_seller + 1, 0.0
    return buyer_of[:count], seller_of[:count], quantity[:count]
