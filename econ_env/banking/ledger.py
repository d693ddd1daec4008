"""The double-entry ledger. `post` is the only code that changes a balance, and it always writes both sides.

Money is a claim on its holder's bank. Households and firms bank with a commercial bank. Commercial banks and
the government bank with the central bank, and a commercial bank's money is its reserves. So a payment between
the clients of two banks moves reserves, and one between the clients of one bank does not.
"""

import numpy as np

from econ_env.economy import Array
from econ_env.utils.jit import kernel

INSTRUMENTS = ("money", "loans", "deposits", "interbank", "facility", "bonds")
MONEY, LOANS, DEPOSITS, INTERBANK, FACILITY, BONDS = range(len(INSTRUMENTS))

ACCOUNT = np.dtype(
    [
        ("bank", np.int64),  # who keeps the agent's money; the central bank keeps its own
        ("assets", np.float64, len(INSTRUMENTS)),
        ("liabilities", np.float64, len(INSTRUMENTS)),
    ]
)


@kernel
def post(ledger: Array, instrument: int, holder: int, issuer: int, amount: float) -> None:
    """Raise `holder`'s claim on `issuer` by `amount`, which may be negative."""
    ledger[holder].assets[instrument] += amount
    ledger[issuer].liabilities[instrument] += amount


@kernel
def _credit(ledger: Array, agent: int, amount: float) -> None:
    """Raise the agent's balance at its bank, and that bank's balance at the central bank."""
    while ledger[agent].bank != agent:
        post(ledger, MONEY, agent, ledger[agent].bank, amount)
        agent = ledger[agent].bank


@kernel
def pay(ledger: Array, payer: int, payee: int, amount: float) -> None:
    """Move money. The central bank pays by creating reserves, and what it receives is destroyed."""
    _credit(ledger, payer, -amount)
    _credit(ledger, payee, amount)


@kernel
def cash(ledger: Array, agent: int) -> float:
    """The agent's money, or 0 if it is overdrawn."""
    return max(ledger[agent].assets[MONEY], 0.0)


@kernel
def open_ledger(ledger: Array, central_bank: int, money: Array) -> None:
    """The central bank hands every agent its opening money."""
    for agent in range(len(ledger)):
        pay(ledger, central_bank, agent, money[agent])
