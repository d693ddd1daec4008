"""Parameters of `banking-v0`. The defaults are those of the thesis's chapter 4 and appendix C."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from econ_env.params import Count, Discount, Discounts, Grid, Horizon, Numbers, Params, PerAgent, Population, usually

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Periods = Annotated[int, Field(ge=1, le=100)]
Amounts = Annotated[Numbers, PerAgent(ge=0)]
Shares = Annotated[Numbers, PerAgent(ge=0, le=1)]
ShareGrid = Annotated[tuple[float, ...], Grid(ge=0, le=1)]
AmountGrid = Annotated[tuple[float, ...], Grid(ge=0)]
MarkupGrid = Annotated[tuple[float, ...], Grid(gt=0)]
AS_FRACTION = usually(0, 0.49, "Rates are fractions for one period: write 3% as 0.03.")
Rate = Annotated[NotNegative, AS_FRACTION]
RateGrid = Annotated[AmountGrid, AS_FRACTION]
RateBelief = Annotated[tuple[Positive, NotNegative], AS_FRACTION]

SPREADS = (0.05, 0.1, 0.15, 0.2)


class Households(Population):
    """The three weights are θ0, θ1 and θ2 of the utility function. The grids are Table C.3, in its order."""

    count: Count = 100
    money: Amounts = 1.0
    capital: Amounts = 0.0
    goods_weight: Amounts = 1.0
    capital_weight: Amounts = 3.0
    leisure_weight: Amounts = 0.5
    tax_rate: Shares = 0.05
    discount: Discounts = 0.95
    labor_share_grid: ShareGrid = (1.0,)
    wage_markup_grid: MarkupGrid = (0.5, 1.0, 1.5)
    capital_share_grid: ShareGrid = (0.0, 0.3)
    goods_share_grid: ShareGrid = (0.3,)
    borrowing_grid: AmountGrid = (1.0, 1.5)
    deposit_share_grid: ShareGrid = (0.3,)


class Businesses(Population):
    """What firms and banks have in common."""

    count: Count = 2
    money: Amounts = 100.0
    capital: Amounts = 10.0
    tax_rate: Shares = 0.1
    dividend_share: Shares = 0.5
    discount: Discounts = 0.95


class ConsumerFirms(Businesses):
    """Output is A l^α k^β: `productivity` and the two elasticities. The grids are Table C.4."""

    productivity: Amounts = 1.0
    labor_elasticity: Shares = 0.7
    capital_elasticity: Shares = 0.3
    labor_share_grid: ShareGrid = (1.0,)
    wage_markup_grid: MarkupGrid = (0.5, 1.0, 1.5)
    capital_share_grid: ShareGrid = (1.0,)
    sales_share_grid: ShareGrid = (1.0,)
    price_markup_grid: MarkupGrid = (1.0,)
    borrowing_grid: AmountGrid = (0.0, 0.5, 1.0)
    deposit_share_grid: ShareGrid = (0.1,)


class CapitalFirms(ConsumerFirms):
    productivity: Amounts = 0.3
    labor_elasticity: Shares = 0.3
    capital_elasticity: Shares = 0.7


class Banks(Businesses):
    """A bank's `money` is its own reserves, and its paid-in stock. The grids are Table C.5.

    That table mislabels its rows, so they follow equation 4.8.
    """

    labor_needed: Amounts = 1.0
    capital_needed: Amounts = 1.0
    wage_markup: Amounts = 2.0
    deposit_share: Amounts = 0.1
    lending_grid: AmountGrid = (10.0,)
    loan_spread_grid: RateGrid = SPREADS
    deposit_spread_grid: RateGrid = SPREADS
    bond_share_grid: AmountGrid = (0.1,)
    interbank_spread_grid: RateGrid = SPREADS


class CentralBank(Params):
    """`facility_rate` is in force at the start. A bank may borrow `facility_limit` times its equity."""

    facility_rate: Rate = 0.01
    facility_limit: NotNegative = 0.05
    discount: Discount = 0.95
    primary_purchases_grid: AmountGrid = (0.0, 20.0, 40.0)
    secondary_purchases_grid: AmountGrid = (0.0, 20.0, 40.0)
    facility_rate_grid: RateGrid = (0.01, 0.05, 0.1)

    @model_validator(mode="after")
    def _rate_can_be_kept(self) -> Self:
        if self.facility_rate not in self.facility_rate_grid:
            raise ValueError(f"facility_rate must be one of facility_rate_grid, {list(self.facility_rate_grid)}")
        return self


class Government(Params):
    """Before its transfers it sets aside the `"interest"` still due on its bonds, or `"all"` that is due."""

    money: NotNegative = 5.0
    bond_issue: NotNegative = 100.0
    face_value: Positive = 10.0
    issue_price_share: Positive = 0.9
    coupon_rate: Rate = 0.04
    set_aside: Literal["interest", "all"] = "interest"
    discount: Discount = 0.95
    transfer_share_grid: ShareGrid = (0.0, 0.25, 0.5, 0.75, 1.0)


class Terms(Params):
    """The lengths of contracts (Table C.9), the calendar, and the limits on bids."""

    job_length: Periods = 5
    loan_length: Periods = 5
    deposit_length: Periods = 5
    bond_length: Periods = 6
    tax_interval: Periods = 3
    dividend_interval: Periods = 5
    bankruptcy_length: Periods = 4
    repayment: Literal["instalments", "at_maturity"] = "instalments"
    household_credit_limit: NotNegative = 1.0
    firm_credit_limit: NotNegative = 1.0
    price_ceiling: Annotated[float, Field(ge=1)] = 1.0
    insolvent_banks_borrow: bool = True  # from other banks; the thesis tests only their cash


class Priors(Params):
    """The mean and the variance that each price is believed to have at first (Tables C.6 and C.7)."""

    weight: Positive = 10.0
    income: NotNegative = 1.0
    wage: tuple[Positive, NotNegative] = (1.0, 1.0)
    capital_price: tuple[Positive, NotNegative] = (10.0, 1.0)
    goods_price: tuple[Positive, NotNegative] = (1.0, 1.0)
    loan_rate: RateBelief = (0.1, 0.05)
    deposit_rate: RateBelief = (0.07, 0.05)
    bond_price: tuple[Positive, NotNegative] = (10.0, 0.0)
    interbank_rate: RateBelief = (0.05, 0.05)


class BankingParams(Params):
    horizon: Horizon = 50
    recapitalize: bool = False
    depreciation: Annotated[Share, AS_FRACTION] = 0.05
    households: Households = Households()
    consumer_firms: ConsumerFirms = ConsumerFirms()
    capital_firms: CapitalFirms = CapitalFirms()
    banks: Banks = Banks()
    central_bank: CentralBank = CentralBank()
    government: Government = Government()
    terms: Terms = Terms()
    priors: Priors = Priors()

    def tables(self) -> dict[str, Params]:
        """Each role's table, in the order of the agents."""
        return {
            "household": self.households,
            "consumer_firm": self.consumer_firms,
            "capital_firm": self.capital_firms,
            "bank": self.banks,
            "central_bank": self.central_bank,
            "government": self.government,
        }


def grids(table: Params) -> dict[str, tuple[float, ...]]:
    """The parts of a role's action, and the values that each can take."""
    return {name.removesuffix("_grid"): grid for name, grid in table if name.endswith("_grid")}
