"""What each role of `banking-v0` observes, scaled for learning, and its figures in natural units.

Every observation is sign(x) ln(1 + |x|), where x is a figure in its `UNITS`. `natural` undoes that.
"""

from collections.abc import Sequence

import numpy as np

from econ_env.banking.ledger import BONDS, DEPOSITS, LOANS, MONEY
from econ_env.banking.state import MARKETS, PRICES, Model, State
from econ_env.economy import OBSERVATION_LIMIT, Array

CALENDAR = ("until_hiring", "until_issue")
TASTES = ("goods_weight", "capital_weight", "leisure_weight")
TECHNOLOGY = ("productivity", "labor_elasticity", "capital_elasticity")
CLIENT_PRICES = ("wage", "capital_price", "goods_price", "loan_rate", "deposit_rate")
BANK_PRICES = ("wage", "loan_rate", "deposit_rate", "bond_price", "interbank_rate")
CONTRACTS = ("jobs", "wages_due", "debt_service", "receipts_due")
TOTALS = ("credit", "total_deposits", "total_reserves", "employment", "goods_output", "capital_output")


def beliefs_about(prices: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{price}_{moment}" for price in prices for moment in ("mean", "std"))


CLIENT = (*CALENDAR, *beliefs_about(CLIENT_PRICES), "money", "capital", "debt", "deposits", *CONTRACTS)
FIRM = (*CLIENT, "inventory", "inventory_cost", "suspended", *TECHNOLOGY)
PUBLIC = (*CALENDAR, "facility_rate", *(f"{price}_mean" for price in PRICES), *TOTALS)
OBSERVED = {
    "household": (*CLIENT, "mean_income", *TASTES),
    "consumer_firm": FIRM,
    "capital_firm": FIRM,
    "bank": (
        *(*CALENDAR, *beliefs_about(BANK_PRICES), "facility_rate", "reserves", "capital", "assets", "equity"),
        *("loans", "deposits_taken", "client_money", "bonds", *CONTRACTS, "suspended"),
    ),
    "central_bank": (*PUBLIC, "bonds", "suspended_firms", "suspended_banks", "mean_utility"),
    "government": (*PUBLIC, "money", "bonds_issued", "mean_utility"),
}

BUSINESS_INFOS = (
    "profit",
    "tax",
    "dividends",
    "equity",
    "failed",
    "suspended",
    "granted_money",
    "granted_capital",
    "debt_relief",
)
FIRM_INFOS = ("output", "sales", "inventory", "labor", "capital", "investment", "money", "debt", "deposits")
INFOS = {
    "household": ("consumption", "labor", "capital", "investment", "money", "debt", "deposits", "income", "tax"),
    "consumer_firm": (*FIRM_INFOS, *BUSINESS_INFOS),
    "capital_firm": (*FIRM_INFOS, *BUSINESS_INFOS, "own_use"),
    "bank": (
        *("reserves", "loans", "deposits_taken", "client_money", "bonds", "written_off"),
        *("labor", "capital", "investment", *BUSINESS_INFOS),
    ),
    "central_bank": (
        *("facility_rate", "facility_volume", "bonds", "profit", *TOTALS, "mean_utility"),
        *(f"{market}_volume" for market in MARKETS),
        *(f"last_{price}" for price in PRICES),
    ),
    "government": ("money", "bonds_issued", "tax", "transfers"),
}

HELD = {"money": MONEY, "reserves": MONEY, "loans": LOANS, "deposits": DEPOSITS, "bonds": BONDS}
OWED = {"client_money": MONEY, "debt": LOANS, "deposits_taken": DEPOSITS, "bonds_issued": BONDS}

UNITS = {
    **dict.fromkeys((*beliefs_about(("loan_rate", "deposit_rate", "interbank_rate")), "facility_rate"), 0.1),
    **dict.fromkeys(beliefs_about(("capital_price", "bond_price")), 10.0),
}
MONEY_FIELDS = {*HELD, *OWED, "assets", "equity", "wages_due", "debt_service", "receipts_due", "inventory_cost"}
MONEY_UNIT = 100.0  # for everyone but households, whose money is in units of 1


def units(role: str) -> Array:
    """The unit of each field that the role observes."""
    large = {*TOTALS[:3], *(() if role == "household" else MONEY_FIELDS)}
    return np.array([MONEY_UNIT if name in large else UNITS.get(name, 1.0) for name in OBSERVED[role]])


def natural(role: str, observations: Array) -> Array:
    """The role's observations in natural units."""
    return np.copysign(np.expm1(np.abs(observations), dtype=np.float64), observations) * units(role)


def public_figures(model: Model, state: State) -> dict[str, Array]:
    """What is the same for everyone in a world, as arrays `[world]`."""
    rules, agents, public = model.rules[0], state.agents, state.public
    households, firms = agents[:, : rules["first_firm"]], agents[:, rules["first_firm"] : rules["first_bank"]]
    banks = slice(rules["first_bank"], rules["central_bank"])
    figures = {
        "until_hiring": -public["period"] % rules["job_length"],
        "until_issue": -public["period"] % rules["bond_length"],
        "facility_rate": public["facility_rate"],
        "facility_volume": public["facility_volume"],
        "transfers": public["transfers"],
        "credit": state.ledger["assets"][:, banks, LOANS].sum(axis=1),
        "total_deposits": state.ledger["liabilities"][:, banks, DEPOSITS].sum(axis=1),
        "total_reserves": state.ledger["assets"][:, banks, MONEY].sum(axis=1),
        "employment": households["labor"].mean(axis=1),
        "goods_output": agents["output"][:, rules["first_firm"] : rules["first_capital_firm"]].sum(axis=1),
        "capital_output": agents["output"][:, rules["first_capital_firm"] : rules["first_bank"]].sum(axis=1),
        "mean_utility": households["utility"].mean(axis=1),
        "suspended_firms": (firms["suspended"] > 0).mean(axis=1),
        "suspended_banks": (agents["suspended"][:, banks] > 0).mean(axis=1),
    }
    for index, (market, price) in enumerate(zip(MARKETS, PRICES, strict=True)):
        figures[f"{price}_mean"] = state.beliefs.mean[:, index]
        figures[f"{price}_std"] = np.sqrt(state.beliefs.variance[:, index])
        figures[f"last_{price}"] = state.markets["last_price"][:, index]
        figures[f"{market}_volume"] = state.markets["volume"][:, index]
    return figures


def gather(model: Model, state: State, public: dict[str, Array], who: slice, fields: Sequence[str]) -> Array:
    """The named figures of some agents in natural units, `[world, agent, field]`."""
    agents, ledger = state.agents[:, who], state.ledger[:, who]
    figures = np.empty((*agents.shape, len(fields)))
    for column, name in enumerate(fields):
        if name in public:
            figures[..., column] = public[name][:, None]
        elif name in HELD:
            figures[..., column] = ledger["assets"][..., HELD[name]]
        elif name in OWED:
            figures[..., column] = ledger["liabilities"][..., OWED[name]]
        else:
            figures[..., column] = model.traits[name][who] if name in TASTES + TECHNOLOGY else agents[name]
    return figures


def scaled(figures: Array, unit: Array) -> Array:
    """Observations from natural figures, which are overwritten."""
    figures /= unit
    sizes = np.minimum(np.log1p(np.abs(figures)), OBSERVATION_LIMIT)
    return np.copysign(sizes, figures).astype(np.float32)
