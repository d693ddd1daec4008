"""What agents are worth, what they make and enjoy, and how they keep their accounts."""

import math
from typing import Any

from econ_env.banking.contracts import JOBS, in_force, principal_due
from econ_env.banking.ledger import BONDS, DEPOSITS, LOANS, MONEY
from econ_env.banking.state import BOND_MARKET, CAPITAL_MARKET, GOODS_MARKET, World, stage
from econ_env.utils.jit import kernel


@kernel
def utility(tastes: Any, consumption: float, capital: float, labor: float) -> float:
    """θ0 ln(1 + c) + θ1 ln(1 + k) + θ2 (1 − l), equation 4.25."""
    enjoyed = tastes.goods_weight * math.log(1.0 + consumption) + tastes.capital_weight * math.log(1.0 + capital)
    return enjoyed + tastes.leisure_weight * (1.0 - labor)


@kernel
def output(technology: Any, labor: float, capital: float) -> float:
    """A l^α k^β, equation 4.37."""
    return technology.productivity * labor**technology.labor_elasticity * capital**technology.capital_elasticity


@kernel
def earn(agent: Any, amount: float) -> None:
    """Book an income, or if `amount` is negative a cost."""
    agent.profit += amount
    agent.equity += amount
    agent.taxable += amount
    agent.undistributed += amount


@kernel
def relieve(agent: Any, amount: float) -> None:
    """Book what a debtor owed and did not pay. It adds to net worth, but equation 4.39 does not count it as profit."""
    agent.debt_relief += amount
    agent.equity += amount


@stage
def assets(world: World, index: int) -> float:
    """Money, loans, bonds, capital and inventory at last period's prices: equations 4.7 and 4.42."""
    agent, held, markets = world.agents[index], world.ledger[index].assets, world.markets
    product = GOODS_MARKET if index < world.rules.first_capital_firm else CAPITAL_MARKET
    goods = agent.capital * markets[CAPITAL_MARKET].last_price + agent.inventory * markets[product].last_price
    bonds = held[BONDS] / world.rules.face_value * markets[BOND_MARKET].last_price
    return max(held[MONEY] + held[LOANS] + bonds + goods, 0.0)


@stage
def open_accounts(world: World) -> None:
    """Set the period's flows to 0."""
    for agent in world.agents:
        agent.profit = agent.income = agent.tax = agent.dividends = agent.written_off = 0.0
        agent.output = agent.sales = agent.consumption = agent.investment = agent.labor = 0.0
        agent.failed = agent.granted_money = agent.granted_capital = agent.debt_relief = agent.own_use = 0.0


@stage
def work_and_produce(world: World) -> None:
    """Those whose employer is in business work, and firms add their output to their inventory."""
    for job in in_force(world.contracts, world.shelves, JOBS):
        employer = world.agents[job.issuer]
        if not employer.suspended:
            world.agents[job.holder].labor += job.size
            employer.labor += job.size
            employer.unpaid_wages += job.size * job.rate
    for index in range(world.rules.first_firm, world.rules.first_bank):
        firm = world.agents[index]
        if not firm.suspended:
            firm.output = output(world.traits[index], firm.labor, firm.capital)
            firm.inventory += firm.output


@stage
def close_accounts(world: World) -> None:
    """Households enjoy the period, capital wears out, and businesses charge the average cost of what they sold.

    Wages and depreciation add to the cost of the inventory. Without any inventory, they are charged at once.
    What a capital firm keeps of its own output joins its capital at that cost.
    """
    rules = world.rules
    for index in range(rules.first_firm):
        household = world.agents[index]
        household.utility = utility(world.traits[index], household.consumption, household.capital, household.labor)
    for agent in world.agents:
        agent.capital = (1.0 - rules.depreciation) * (agent.capital + agent.investment)
    for business in world.agents[rules.first_firm : rules.central_bank]:
        wear = rules.depreciation * business.capital_cost
        business.capital_cost -= wear
        business.inventory_cost += business.unpaid_wages + wear
        stock = business.sales + business.own_use + business.inventory
        sold, kept = (business.sales / stock, business.own_use / stock) if stock > 0 else (1.0, 0.0)
        earn(business, -sold * business.inventory_cost)
        business.capital_cost += kept * business.inventory_cost
        business.inventory_cost *= max(1.0 - sold - kept, 0.0)


@stage
def take_stock(world: World) -> None:
    """Add up what each agent's contracts will ask of it and bring it at the next settlement."""
    agents = world.agents
    for agent in agents:
        agent.jobs = agent.wages_due = agent.debt_service = agent.receipts_due = 0.0
    for job in in_force(world.contracts, world.shelves, JOBS):
        if not agents[job.issuer].suspended:
            for party in (job.holder, job.issuer):
                agents[party].jobs += job.size
                agents[party].wages_due += job.size * job.rate
    for kind in (LOANS, DEPOSITS):
        for debt in in_force(world.contracts, world.shelves, kind):
            due = debt.size * debt.rate + principal_due(debt.size, debt.payments_left, world.shelves[kind].instalments)
            agents[debt.issuer].debt_service += due
            agents[debt.holder].receipts_due += due
    for index in range(world.rules.central_bank):
        agents[index].assets = assets(world, index)
