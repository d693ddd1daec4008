"""Orders on the markets for credit, deposits, government bonds and interbank loans; the standing facility.

Where the thesis is unclear or contradicts itself, these are our rules:

- Borrowers bid the mean rate plus twice its variance, as printed, and not twice its standard deviation.
- Section 4.3.1.2 limits a household's loan by a ratio of payments to income, and equation 4.45 caps the loan. We apply
  the equation, to bids before the auction.
- Equations 4.17 and 4.19 give negative orders for bonds. A bank buys what it lacks, and sells its excess.
- The secondary market for bonds opens in each period between issues. In every sixth, as section 4.2.3 has it, nobody
  holds a bond to sell.
- The central bank's infinite bid is served first, at the price that the others' orders set.
- A new facility rate applies to the facility at once, and to banks' quotes a period later.
"""

import numpy as np

from econ_env.banking.agents import assets, earn
from econ_env.banking.contracts import sign
from econ_env.banking.ledger import BONDS, FACILITY, MONEY, cash, pay, post
from econ_env.banking.state import BOND_MARKET, CREDIT_MARKET, DEPOSIT_MARKET, World, stage
from econ_env.banking.trading import Deals, ask, bid
from econ_env.markets.auction import Book
from econ_env.utils.jit import kernel


@kernel
def highest_loan_rate(expected: float, variance: float) -> float:
    """What a borrower bids: the expected rate plus twice its variance."""
    return expected + 2.0 * variance


@kernel
def allowed_loan(wanted: float, means: float, debt_service: float, limit: float) -> float:
    """Equations 4.45 and 4.46. A household's means are its mean income, and a firm's are its assets."""
    return limit * max(min(wanted, means - debt_service), 0.0)


@stage
def order_credit(world: World, book: Book) -> None:
    """Only a bank with enough staff and capital lends."""
    rules = world.rules
    rate = highest_loan_rate(world.expected[CREDIT_MARKET], world.variance[CREDIT_MARKET])
    for index in range(rules.first_bank):
        borrower, own = world.agents[index], assets(world, index)
        is_firm = index >= rules.first_firm
        means = own if is_firm else borrower.mean_income
        limit = rules.firm_credit_limit if is_firm else rules.household_credit_limit
        bid(book, index, allowed_loan(borrower.borrowing * own, means, borrower.debt_service, limit), rate)
    for index in range(rules.first_bank, rules.central_bank):
        bank, needs = world.agents[index], world.traits[index]
        if bank.labor >= needs.labor_needed * (1.0 - 1e-9) and bank.capital >= needs.capital_needed:
            ask(book, index, bank.lending * assets(world, index), world.public.facility_rate + bank.loan_spread)


@stage
def order_deposits(world: World, book: Book) -> None:
    """A household offers a share of its money, and a firm a share of its assets if it has the money."""
    rules = world.rules
    for index in range(rules.first_bank):
        money = cash(world.ledger, index)
        base = assets(world, index) if index >= rules.first_firm else money
        ask(book, index, min(world.agents[index].deposit_share * base, money), world.expected[DEPOSIT_MARKET])
    for index in range(rules.first_bank, rules.central_bank):
        rate = world.public.facility_rate + world.agents[index].deposit_spread
        bid(book, index, world.traits[index].deposit_share * assets(world, index), rate)


@stage
def order_bonds(world: World, book: Book) -> None:
    """One market: primary when the last issue has matured, and secondary in the periods between.

    The central bank outbids everyone by a hair, so it is served first and never names a price of its own.
    """
    rules, price = world.rules, world.expected[BOND_MARKET]
    for index in range(rules.first_bank, rules.central_bank):
        wanted = world.agents[index].bond_share * assets(world, index) / world.markets[BOND_MARKET].last_price
        lacking = wanted - world.ledger[index].assets[BONDS] / rules.face_value
        bid(book, index, lacking, price)
        ask(book, index, -lacking, price)
    policy, top = world.agents[rules.central_bank], np.nextafter(max(price, rules.issue_price), np.inf)
    if world.public.period % rules.bond_length == 0:
        ask(book, rules.government, rules.bond_issue, rules.issue_price)
        bid(book, rules.central_bank, policy.primary_purchases, top)
    else:
        bid(book, rules.central_bank, policy.secondary_purchases, top)


@stage
def deliver_bonds(world: World, deals: Deals) -> None:
    """Bonds stand in the ledger at face value, so a discount is income at once."""
    rules = world.rules
    buyers, sellers, quantities = deals
    for deal in range(len(quantities)):
        face, bill = quantities[deal] * rules.face_value, quantities[deal] * world.markets[BOND_MARKET].price
        pay(world.ledger, buyers[deal], sellers[deal], bill)
        post(world.ledger, BONDS, buyers[deal], rules.government, face)
        earn(world.agents[buyers[deal]], face - bill)
        if sellers[deal] != rules.government:
            post(world.ledger, BONDS, sellers[deal], rules.government, -face)
            earn(world.agents[sellers[deal]], bill - face)


@stage
def order_reserves(world: World, book: Book) -> None:
    """Banks offer all their reserves for one period, or bid for what they are overdrawn."""
    for index in range(world.rules.first_bank, world.rules.central_bank):
        reserves = world.ledger[index].assets[MONEY]
        rate = world.public.facility_rate + world.agents[index].interbank_spread
        ask(book, index, reserves, rate)
        if world.rules.insolvent_banks_borrow or world.agents[index].equity >= 0:
            bid(book, index, -reserves, rate)


@stage
def open_facility(world: World) -> None:
    """The central bank's new rate takes effect, and it lends to overdrawn banks up to a share of their equity."""
    rules = world.rules
    rate = world.public.facility_rate = world.agents[rules.central_bank].facility_rate
    world.public.facility_volume = 0.0
    for index in range(rules.first_bank, rules.central_bank):
        loan = min(-world.ledger[index].assets[MONEY], rules.facility_limit * world.agents[index].equity)
        if loan > 0 and not world.agents[index].suspended:
            sign(world.contracts, world.shelves, world.ledger, FACILITY, rules.central_bank, index, loan, rate)
            world.public.facility_volume += loan
