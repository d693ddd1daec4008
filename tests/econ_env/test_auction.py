"""The double auction against a brute-force search in exact fractions."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from econ_env.markets.auction import clear, contracts, empty_book


def book_of(bids, asks):
    """Bids are (limit, quantity, budget), and asks (limit, quantity)."""
    book = empty_book(len(bids), len(asks))
    book.bid_limit[:], book.bid_quantity[:], book.bid_budget[:] = np.array(bids, float).reshape(-1, 3).T
    book.ask_limit[:], book.ask_quantity[:] = np.array(asks, float).reshape(-1, 2).T
    return book


def wanted(bid, price):
    limit, quantity, budget = bid
    return (quantity + (budget / price if budget else 0)) if limit >= price else 0


def brute_force(bids, asks):
    """The highest of all candidate prices at which the curves meet with trade, and the volume there."""
    limits = {order[0] for order in bids + asks} - {math.inf}
    candidates = set(limits)
    for low, high in itertools.product(limits | {math.inf}, repeat=2):
        gap = sum(q for limit, q in asks if limit <= low) - sum(q for limit, q, _ in bids if limit >= high)
        budget = sum(b for limit, _, b in bids if limit >= high)
        if gap > 0 and budget > 0:
            candidates.add(budget / gap)
    for price in sorted(candidates, reverse=True):
        if price <= 0 and any(bid[2] for bid in bids):
            continue
        must_buy = sum(wanted(bid, price) for bid in bids if bid[0] > price)
        must_sell = sum(q for limit, q in asks if limit < price)
        volume = min(sum(wanted(bid, price) for bid in bids), sum(q for limit, q in asks if limit <= price))
        if volume > 0 and volume >= max(must_buy, must_sell):
            return price, volume
    return None, 0


def serve(queue, amounts, volume):
    fills = [0] * len(amounts)
    for trader in queue:
        fills[trader] = min(amounts[trader], volume - sum(fills))
    return [float(fill) for fill in fills]


def lawful_fills(ranks, amounts, volume):
    """The fills under every queue that puts better offers first."""
    queues = itertools.permutations(range(len(ranks)))
    return [serve(q, amounts, volume) for q in queues if all(ranks[a] <= ranks[b] for a, b in itertools.pairwise(q))]


def random_orders(rng, kind):
    """Few distinct values, so that limits and sums often tie. Tenths are not exact as floats."""

    def limit():
        return Fraction(int(rng.integers(-2 if kind == "rates" else 1, 5)), 2)

    def amount():
        return Fraction(int(rng.integers(0, 4)), 1 if kind == "whole" else 10)

    def bid():
        if kind == "budgets" or (kind == "mixed" and rng.random() < 0.3):
            return math.inf, 0, amount()
        return limit(), amount(), amount() if kind == "mixed" else 0

    return [bid() for _ in range(rng.integers(0, 6))], [(limit(), amount()) for _ in range(rng.integers(0, 6))]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["whole", "divisible", "rates", "budgets", "mixed"])
def test_price_and_fills_match_a_brute_force_search(kind):
    rng, traded = np.random.default_rng(0), 0
    for key in range(400):
        bids, asks = random_orders(rng, kind)
        book = book_of(bids, asks)
        found, (price, volume) = clear(book, np.uint64(key)), brute_force(bids, asks)
        if price is None:
            assert math.isnan(found)
            assert not (book.bought.any() or book.sold.any() or book.paid.any())
            continue
        traded += 1
        assert found == pytest.approx(float(price), rel=1e-12)
        demands, supplies = [wanted(bid, price) for bid in bids], [q * (limit <= price) for limit, q in asks]
        for fills, ranks, amounts in (
            (book.bought, [-bid[0] for bid in bids], demands),
            (book.sold, [ask[0] for ask in asks], supplies),
        ):
            assert np.isclose(fills, lawful_fills(ranks, amounts, volume), rtol=1e-12, atol=0).all(axis=1).any()
        assert np.all(book.bid_limit[book.bought > 0] >= found) and np.all(book.ask_limit[book.sold > 0] <= found)
        assert np.all((book.paid <= book.bid_budget)[book.bid_quantity == 0])
        assert book.paid == pytest.approx(found * book.bought, rel=1e-12)

        buyers, sellers, quantities = contracts(book, np.uint64(key))
        assert np.bincount(buyers, quantities, len(bids)) == pytest.approx(book.bought)
        assert np.bincount(sellers, quantities, len(asks)) == pytest.approx(book.sold)
        assert quantities.min() > 1e-6
    assert traded > 100


def test_a_vertical_overlap_clears_at_its_highest_price_whatever_empty_orders_say():
    assert clear(book_of([(1.2, 2, 0), (9.0, 0, 0)], [(0.8, 2), (1.0, 0)]), np.uint64(0)) == 1.2


def test_a_spent_budget_leaves_no_crumb():
    budgets = np.random.default_rng(1).random(50)
    book = book_of([(math.inf, 0, budget) for budget in budgets], [(0.1, 0.7), (0.2, 1.1)])
    clear(book, np.uint64(0))
    assert book.paid.tolist() == budgets.tolist() and book.sold.tolist() == [0.7, 1.1]


def test_tied_traders_and_partners_have_equal_chances_that_follow_from_the_key():
    book = book_of([(1.0, 1, 0), (1.0, 1, 0)], [(1.0, 1)] * 3)

    def hires(key):
        clear(book, np.uint64(key))
        buyers, sellers, _ = contracts(book, np.uint64(key))
        return tuple(sellers[np.argsort(buyers)])

    counts = Counter(map(hires, range(3000)))
    assert len(counts) == 6 and all(abs(count - 500) < 80 for count in counts.values())
    assert counts == Counter(map(hires, range(3000)))
