"""Jobs, loans and deposits: contracts between two agents that pay every period until they end.

A world's contracts lie in one table, with a shelf of slots for each kind. A debt's kind is its instrument in
the ledger, and the sizes of an agent's debts add up to its balance there.
"""

import numpy as np

from econ_env.banking.ledger import DEPOSITS, FACILITY, INTERBANK, LOANS, pay, post
from econ_env.banking.params import Terms
from econ_env.economy import Array
from econ_env.utils.jit import kernel

JOBS = 0  # the one kind that is not a debt; it takes the place of money, which is no contract
KINDS = (JOBS, LOANS, DEPOSITS, INTERBANK, FACILITY)

CONTRACT = np.dtype(
    [
        ("holder", np.int32),  # the worker or the creditor
        ("issuer", np.int32),  # who has to pay
        ("size", np.float64),  # labour, or the principal still owed
        ("rate", np.float64),  # the wage, or interest for one period
        ("payments_left", np.int64),
    ]
)
SHELF = np.dtype([("first", np.int64), ("end", np.int64), ("length", np.int64), ("instalments", np.int64)])


def empty_shelves(terms: Terms, agents: int, banks: int) -> tuple[Array, int]:
    """The shelves, and the number of slots that they need. An auction makes fewer deals than it has traders."""
    shelves = np.zeros(len(KINDS), SHELF)
    shelves["length"] = terms.job_length, terms.loan_length, terms.deposit_length, 1, 1
    shelves["instalments"] = terms.repayment == "instalments"
    slots = np.array([agents, terms.loan_length * agents, terms.deposit_length * agents, banks, banks])
    shelves["first"] = shelves["end"] = np.cumsum(slots) - slots
    return shelves, int(slots.sum())


@kernel
def in_force(contracts: Array, shelves: Array, kind: int) -> Array:
    """The contracts of one kind, oldest first."""
    return contracts[shelves[kind].first : shelves[kind].end]


@kernel
def sign(
    contracts: Array, shelves: Array, ledger: Array, kind: int, holder: int, issuer: int, size: float, rate: float
) -> None:
    """Record a contract. The holder of a debt hands over the principal."""
    shelf = shelves[kind]
    contract = contracts[shelf.end]
    contract.holder, contract.issuer, contract.size, contract.rate = holder, issuer, size, rate
    contract.payments_left = shelf.length
    shelf.end += 1
    if kind != JOBS:
        pay(ledger, holder, issuer, size)
        post(ledger, kind, holder, issuer, size)


@kernel
def principal_due(size: float, payments_left: int, instalments: bool) -> float:
    """The part of a debt that its next payment repays."""
    return size / payments_left if instalments or payments_left == 1 else 0.0


@kernel
def age(contracts: Array, shelves: Array, kind: int) -> None:
    """Count off one payment of every contract, and drop those that have ended."""
    shelf = shelves[kind]
    kept = shelf.first
    for slot in range(shelf.first, shelf.end):
        contracts[slot].payments_left -= 1
        if contracts[slot].payments_left > 0:
            contracts[kept] = contracts[slot]
            kept += 1
    shelf.end = kept
