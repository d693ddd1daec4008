"""What an agent expects of one period, given a decision and a draw of the prices.

The agent takes prices as given: an order fills in full if the drawn price meets its limit. The period ends
after the next settlement, so the first payment on each new contract counts. Taxes, transfers and dividends are
left out. `own` is a record of what the agent has observed, in natural units, and of the rules that it knows.
"""

from typing import Any, NamedTuple

from econ_env.banking.agents import output, utility
from econ_env.banking.financial_markets import allowed_loan, highest_loan_rate
from econ_env.utils.jit import kernel

HOUSEHOLD, CONSUMER_FIRM, CAPITAL_FIRM, BANK = range(4)
BLUR = 1e-5  # observations are float32, so a whole number may be seen a little short

part = kernel(inline="always")


class Forecast(NamedTuple):
    reward: float
    money: float  # at the next decision; a bank's money is its reserves
    fails: bool


@part
def borrowed(own: Any, decision: Any, prices: Any, assets: float, means: float) -> float:
    if prices.loan_rate > highest_loan_rate(own.loan_rate_mean, own.loan_rate_std**2):
        return 0.0
    return allowed_loan(decision.borrowing * assets, means, own.debt_service, own.credit_limit)


@part
def deposited(own: Any, prices: Any, offered: float) -> float:
    return offered if prices.deposit_rate >= own.deposit_rate_mean else 0.0


@part
def spent(own: Any, budget: float, price: float, expected: float) -> float:
    return budget if 0 < price <= own.price_ceiling * expected else 0.0


@part
def after_settlement(own: Any, prices: Any, money: float, loan: float, deposit: float) -> float:
    """A client's money, once new and old loans and deposits have made their next payment."""
    money += loan * (1.0 - own.first_loan_instalment - prices.loan_rate) - own.debt_service
    return money - deposit * (1.0 - own.first_deposit_instalment - prices.deposit_rate) + own.receipts_due


@kernel(forceinline=True)
def household_forecast(own: Any, money: float, decision: Any, prices: Any) -> Forecast:
    labor, wages = own.jobs, own.wages_due
    if own.until_hiring == 0:
        labor = decision.labor_share if prices.wage >= decision.wage_markup * own.wage_mean else 0.0
        wages = labor * prices.wage
    money -= spent(own, decision.capital_share * money, prices.capital_price, own.capital_price_mean)
    bill = spent(own, decision.goods_share * money, prices.goods_price, own.goods_price_mean)
    money -= bill
    loan = borrowed(own, decision, prices, money + own.capital * own.capital_price_mean, own.mean_income)
    deposit = deposited(own, prices, decision.deposit_share * (money + loan))
    enjoyed = utility(own, bill / prices.goods_price if bill > 0 else 0.0, own.capital, labor)
    return Forecast(enjoyed, max(after_settlement(own, prices, money + wages, loan, deposit), 0.0), False)


@kernel(forceinline=True)
def firm_forecast(own: Any, money: float, decision: Any, prices: Any) -> Forecast:
    labor, wages = own.jobs, own.wages_due
    if own.until_hiring == 0:
        hires = prices.wage <= decision.wage_markup * own.wage_mean
        labor = (decision.labor_share * own.capital + BLUR) // 1 if hires else 0.0
        wages = labor * prices.wage
    price, expected = prices.goods_price, own.goods_price_mean
    if own.role == CAPITAL_FIRM:
        price, expected = prices.capital_price, own.capital_price_mean
    stock, plant = own.inventory + output(own, labor, own.capital), own.capital * own.capital_price_mean
    wanted = decision.capital_share * (money + plant + stock * expected) - plant
    money -= spent(own, min(max(wanted, 0.0), money), prices.capital_price, own.capital_price_mean)
    sold = decision.sales_share if price >= decision.price_markup * expected else 0.0
    money += sold * stock * price
    assets = money + plant + (1.0 - sold) * stock * expected
    loan = borrowed(own, decision, prices, assets, assets)
    deposit = deposited(own, prices, min(decision.deposit_share * (assets + loan), money + loan))

    cost = (sold if stock > 0 else 1.0) * (own.inventory_cost + wages + own.depreciation * plant)
    interest = (own.deposits + deposit) * prices.deposit_rate - (own.debt + loan) * prices.loan_rate
    money = after_settlement(own, prices, money - wages, loan, deposit)
    return Forecast(sold * stock * price - cost + interest, money, money < 0)


@kernel(forceinline=True)
def bank_forecast(own: Any, reserves: float, decision: Any, prices: Any) -> Forecast:
    """Only the share of loans and deposits that involves other banks' clients moves reserves."""
    staff, wages = own.jobs, own.wages_due
    if own.until_hiring == 0:
        staff = own.labor_needed if prices.wage <= own.wage_markup * own.wage_mean else 0.0
        wages = staff * prices.wage
    assets = max(own.assets - own.money + reserves, 0.0)
    equipped = staff + BLUR >= own.labor_needed and own.capital + BLUR >= own.capital_needed
    lends = equipped and prices.loan_rate >= own.facility_rate + decision.loan_spread
    loans = decision.lending * assets if lends else 0.0
    takes = prices.deposit_rate <= own.facility_rate + decision.deposit_spread
    deposits = own.deposit_share * assets if takes else 0.0
    bonds = decision.bond_share * assets
    reserves += own.deposit_inflow * deposits - own.payment_outflow * loans - (bonds - own.bonds)

    limit = own.facility_rate + decision.interbank_spread
    trades = prices.interbank_rate >= limit if reserves > 0 else prices.interbank_rate <= limit
    lent = reserves if trades else 0.0
    overdraft = max(lent - reserves, 0.0)
    public_interest = lent * prices.interbank_rate + bonds * own.coupon_rate - overdraft * own.facility_rate
    interest = (own.loans + loans) * prices.loan_rate - (own.deposits_taken + deposits) * prices.deposit_rate

    received = own.receipts_due + loans * (own.first_loan_instalment + prices.loan_rate)
    paid = own.debt_service + deposits * (own.first_deposit_instalment + prices.deposit_rate)
    reserves += public_interest + own.payment_outflow * (received - wages) - own.deposit_inflow * paid
    fails = overdraft > own.facility_limit * max(own.equity, 0.0)
    return Forecast(interest + public_interest - wages, reserves, fails)


@part
def forecast(own: Any, money: float, decision: Any, prices: Any) -> Forecast:
    if own.role == HOUSEHOLD:
        return household_forecast(own, money, decision, prices)
    if own.role == BANK:
        return bank_forecast(own, money, decision, prices)
    return firm_forecast(own, money, decision, prices)
