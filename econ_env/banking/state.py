"""The arrays that the kernels of `banking-v0` work on: the fixed model, and the state of the worlds.

All agents of a world stand in one row: households, consumer firms, capital firms, banks, the central bank and
the government. So an agent has one index in the ledger, in contracts and in every order book.

At the start, clients are dealt to the banks in turn, and bring reserves equal to their money.
"""

from typing import Any, NamedTuple

import numpy as np

from econ_env.banking.contracts import CONTRACT, empty_shelves
from econ_env.banking.ledger import ACCOUNT, open_ledger
from econ_env.banking.params import BankingParams, grids
from econ_env.building_blocks import records
from econ_env.economy import Array
from econ_env.keyed import Keys
from econ_env.markets.beliefs import Beliefs, Prior, opening_beliefs
from econ_env.utils.jit import kernel

MARKETS = ("labor", "capital", "goods", "credit", "deposit", "bond", "interbank")
PRICES = ("wage", "capital_price", "goods_price", "loan_rate", "deposit_rate", "bond_price", "interbank_rate")
LABOR_MARKET, CAPITAL_MARKET, GOODS_MARKET, CREDIT_MARKET, DEPOSIT_MARKET, BOND_MARKET, INTERBANK_MARKET = range(7)

TRAITS = (
    *("money", "capital", "tax_rate", "dividend_share", "goods_weight", "capital_weight", "leisure_weight"),
    *("productivity", "labor_elasticity", "capital_elasticity"),
    *("labor_needed", "capital_needed", "wage_markup", "deposit_share"),
)
STOCKS = (
    *("inventory", "inventory_cost", "unpaid_wages", "taxable", "undistributed"),
    *("assets", "jobs", "wages_due", "debt_service", "receipts_due"),
)
FLOWS = (
    *("utility", "profit", "income", "tax", "dividends", "written_off", "debt_relief", "own_use"),
    *("labor", "output", "sales", "consumption", "investment", "failed", "granted_money", "granted_capital"),
)


class Model(NamedTuple):
    """The parameters."""

    rules: Array  # one record
    traits: Array  # [agent]; a trait is 0 where the agent's role has none


class State(NamedTuple):
    """Stocks at the time of the coming decisions, and the decisions and flows of the last period."""

    keys: Keys
    public: Array  # [world]
    agents: Array  # [world, agent]
    ledger: Array  # [world, agent]
    contracts: Array  # [world, slot]
    shelves: Array  # [world, kind of contract]
    markets: Array  # [world, market]
    beliefs: Beliefs  # about each market's price; everybody sees the same prices and so shares them


class World(NamedTuple):
    """The model, and one world of the state."""

    rules: Any
    traits: Array
    key: Any  # of this period
    public: Any
    agents: Array
    ledger: Array
    contracts: Array
    shelves: Array
    markets: Array
    expected: Array  # [market]: the mean of the belief
    variance: Array


stage = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""A kernel that only other kernels can call. Sparing its Python wrapper speeds up compiling."""


def seats(params: BankingParams) -> dict[str, slice]:
    """Where each role stands in the row of agents."""
    places, first = {}, 0
    for role, table in params.tables().items():
        places[role] = slice(first, first := first + getattr(table, "count", 1))
    return places


def build_model(params: BankingParams) -> Model:
    places, government, terms = seats(params), params.government, params.terms
    traits = records(places["government"].stop, **dict.fromkeys(TRAITS, 0.0))
    for role, table in params.tables().items():
        for name in set(TRAITS) & set(type(table).model_fields):
            traits[name][places[role]] = getattr(table, name)
    traits["tax_rate"][places["central_bank"]] = 1.0
    rules = records(
        1,
        first_firm=places["consumer_firm"].start,
        first_capital_firm=places["capital_firm"].start,
        first_bank=places["bank"].start,
        central_bank=places["central_bank"].start,
        government=places["government"].start,
        recapitalize=int(params.recapitalize),
        depreciation=params.depreciation,
        prior_weight=params.priors.weight,
        facility_limit=params.central_bank.facility_limit,
        bond_issue=government.bond_issue,
        face_value=government.face_value,
        issue_price=government.issue_price_share * government.face_value,
        coupon_rate=government.coupon_rate,
        sets_principal_aside=float(government.set_aside == "all"),
        **{name: value for name, value in terms if name != "repayment"},
    )
    return Model(rules, traits)


def opening_state(params: BankingParams, model: Model, keys: Keys) -> State:
    """No contracts and no bonds. Clients are dealt out to the banks in turn, and their money comes with reserves."""
    worlds, rules, traits = len(keys), model.rules[0], model.traits
    priors = [Prior._make((*getattr(params.priors, price), params.priors.weight)) for price in PRICES]
    ledger = np.zeros(len(traits), ACCOUNT)
    ledger["bank"] = rules["central_bank"]
    ledger["bank"][: rules["first_bank"]] = rules["first_bank"] + np.arange(rules["first_bank"]) % params.banks.count
    open_ledger(ledger, rules["central_bank"], traits["money"].copy())
    shelves, slots = empty_shelves(params.terms, len(traits), params.banks.count)
    decisions = [part for table in params.tables().values() for part in grids(table)]
    return State(
        keys=keys,
        public=records(
            worlds, period=0, facility_rate=params.central_bank.facility_rate, facility_volume=0.0, transfers=0.0
        ),
        agents=records(
            (worlds, len(traits)),
            suspended=0,
            capital=traits["capital"],
            capital_cost=traits["capital"] * params.priors.capital_price[0],
            equity=traits["money"],
            mean_income=params.priors.income,
            **dict.fromkeys((*STOCKS, *FLOWS, *decisions), 0.0),
        ),
        ledger=np.tile(ledger, (worlds, 1)),
        contracts=np.zeros((worlds, slots), CONTRACT),
        shelves=np.tile(shelves, (worlds, 1)),
        markets=records((worlds, len(PRICES)), price=np.nan, volume=0.0, last_price=[p.mean for p in priors]),
        beliefs=opening_beliefs(worlds, priors, None, params.horizon),
    )
