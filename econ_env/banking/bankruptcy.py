"""Failure for want of money, the periods out of business, and the return (section 4.3.5.11).

Where the thesis is unclear or contradicts itself, these are our rules:

- No contract pays to or from the bankrupt, and principal is written off as it falls due. Its workers are idle, and
  count as unemployed. Its bonds still pay, and a failed bank still carries its clients' payments.
- Recapitalisation tops money and capital up to their opening levels, and never cuts them. The central bank creates the
  money.
"""

from econ_env.banking.ledger import MONEY, pay
from econ_env.banking.state import World, stage

ROUNDING = 1e-9  # a shortfall this small is an error of arithmetic, and ruins nobody


@stage
def fail(world: World, index: int) -> None:
    """Suspend a firm or a bank for the rest of this period and the next `bankruptcy_length`."""
    world.agents[index].failed = 1.0
    world.agents[index].suspended = world.rules.bankruptcy_length + 1


@stage
def close_overdrawn_banks(world: World) -> None:
    """A bank fails if its reserves are still negative after the standing facility: equation 4.2."""
    for bank in range(world.rules.first_bank, world.rules.central_bank):
        if not world.agents[bank].suspended and world.ledger[bank].assets[MONEY] < -ROUNDING:
            fail(world, bank)


@stage
def recapitalize(world: World, index: int) -> None:
    """Top money and capital up to their opening levels. The central bank creates the money."""
    agent, opening = world.agents[index], world.traits[index]
    agent.granted_money = max(opening.money - world.ledger[index].assets[MONEY], 0.0)
    agent.granted_capital = max(opening.capital - agent.capital, 0.0)
    pay(world.ledger, world.rules.central_bank, index, agent.granted_money)
    agent.equity += agent.granted_money
    agent.capital += agent.granted_capital


@stage
def reopen(world: World) -> None:
    """Count off a period of each suspension, and let those who have served theirs back in."""
    for index in range(world.rules.first_firm, world.rules.central_bank):
        agent = world.agents[index]
        if agent.suspended:
            agent.suspended -= 1
            if not agent.suspended and world.rules.recapitalize:
                recapitalize(world, index)
