"""The payments between one period's markets and the next one's decisions: taxes, contracts, transfers, dividends.

Where the thesis is unclear or contradicts itself, these are our rules:

- Borrowers pay interest and depositors receive it, although equations 4.29, 4.35 and 4.39 have other signs.
- Loans are repaid in equal instalments of principal, with interest on what is left, unless `terms.repayment` says
  otherwise. Bonds repay at maturity.
- A household that cannot pay gives what it has, and the rest is written off. Its mean income counts wages, deposit
  interest and dividends.
- Taxes and dividends fall on the profit since the last such day, with no loss carried forward. Dividends are limited to
  the money on hand. The central bank's profit goes to the government on tax days.
- Before transfers, the government sets aside the coupons still due, as in equation 4.43. Section 4.3.4 says "expected
  payments". It may overdraw at no interest.
- A contract's first interest counts in the period that made it, and a bond's discount is income when it is bought.
"""

from econ_env.banking.agents import earn, relieve
from econ_env.banking.bankruptcy import ROUNDING, fail
from econ_env.banking.contracts import JOBS, age, in_force, principal_due
from econ_env.banking.ledger import BONDS, DEPOSITS, cash, pay, post
from econ_env.banking.state import World, stage


@stage
def collect(world: World, payer: int, payee: int, due: float) -> float:
    """Carry out a payment order as far as the law allows, and return what was paid.

    A household pays what it can. A firm pays in full or fails. A bank may overdraw its reserves until the
    period's markets have closed. Nothing is paid by or to anyone who is suspended.
    """
    paid = due
    if world.agents[payer].suspended or world.agents[payee].suspended:
        paid = 0.0
    elif payer < world.rules.first_bank:
        paid = min(due, cash(world.ledger, payer))
        if payer >= world.rules.first_firm and paid < due - ROUNDING:
            fail(world, payer)
            paid = 0.0
    pay(world.ledger, payer, payee, paid)
    return paid


@stage
def collect_taxes(world: World) -> None:
    """Tax the wages and the profits since the last tax day. The central bank hands over all of its profit."""
    government = world.rules.government
    for index in range(government):
        agent = world.agents[index]
        agent.tax = collect(world, index, government, world.traits[index].tax_rate * max(agent.taxable, 0.0))
        agent.taxable = 0.0
        agent.equity -= agent.tax
        agent.undistributed -= agent.tax
        world.agents[government].tax += agent.tax


@stage
def pay_wages(world: World) -> None:
    """A failed employer is let off the wages that it still owes."""
    for job in in_force(world.contracts, world.shelves, JOBS):
        paid = collect(world, job.issuer, job.holder, job.size * job.rate)
        world.agents[job.issuer].unpaid_wages -= paid
        world.agents[job.holder].income += paid
        world.agents[job.holder].taxable += paid
    for employer in world.agents[world.rules.first_firm : world.rules.central_bank]:
        relieve(employer, employer.unpaid_wages)
        employer.unpaid_wages = 0.0
    age(world.contracts, world.shelves, JOBS)


@stage
def service_debts(world: World, kind: int) -> None:
    """Collect interest and principal. Principal that is not paid when it falls due is written off."""
    for debt in in_force(world.contracts, world.shelves, kind):
        creditor, debtor = world.agents[debt.holder], world.agents[debt.issuer]
        principal = principal_due(debt.size, debt.payments_left, world.shelves[kind].instalments)
        interest = debt.size * debt.rate
        paid = collect(world, debt.issuer, debt.holder, principal + interest)
        post(world.ledger, kind, debt.holder, debt.issuer, -principal)
        debt.size -= principal
        creditor.written_off += max(principal - paid, 0.0)
        if debt.holder >= world.rules.first_firm:
            earn(creditor, paid - principal)
        elif kind == DEPOSITS:
            creditor.income += max(paid - principal, 0.0)
        if debt.issuer >= world.rules.first_firm:
            earn(debtor, -interest)
            relieve(debtor, principal + interest - paid)
    age(world.contracts, world.shelves, kind)


@stage
def coupons_left(world: World) -> int:
    """How many coupons the bonds in issue will pay after this period's."""
    return world.rules.bond_length - 1 - world.public.period % world.rules.bond_length


@stage
def service_bonds(world: World) -> None:
    """The government pays every holder the coupon, and with the last one the face value. It may overdraw."""
    rules = world.rules
    for holder in range(rules.first_bank, rules.government):
        held = world.ledger[holder].assets[BONDS]
        redeemed = 0.0 if coupons_left(world) else held
        pay(world.ledger, rules.government, holder, rules.coupon_rate * held + redeemed)
        post(world.ledger, BONDS, holder, rules.government, -redeemed)
        earn(world.agents[holder], rules.coupon_rate * held)


@stage
def pay_transfers(world: World) -> None:
    """The government shares out part of the money that it has not set aside for its bonds."""
    rules, government = world.rules, world.rules.government
    owed = rules.coupon_rate * coupons_left(world) + rules.sets_principal_aside
    spare = cash(world.ledger, government) - owed * world.ledger[government].liabilities[BONDS]
    world.public.transfers = world.agents[government].transfer_share * max(spare, 0.0)
    for household in range(rules.first_firm):
        pay(world.ledger, government, household, world.public.transfers / rules.first_firm)


@stage
def pay_dividends(world: World) -> None:
    """Share out part of the net profit since the last dividend day, as far as the money goes."""
    households = world.rules.first_firm
    for index in range(households, world.rules.central_bank):
        business = world.agents[index]
        if not business.suspended:
            declared = world.traits[index].dividend_share * max(business.undistributed, 0.0)
            business.dividends = min(declared, cash(world.ledger, index))
            business.equity -= business.dividends
            for household in range(households):
                pay(world.ledger, index, household, business.dividends / households)
                world.agents[household].dividends += business.dividends / households
                world.agents[household].income += business.dividends / households
        business.undistributed = 0.0
