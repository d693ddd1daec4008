"""One quarter of `monetary-v0`. docs/economies/monetary.md numbers the steps in the same way.

The cost of holding bonds makes a household spend what it has beyond the others, so that deficits matter and an action's
effects are short. The shocks to the authorities' own instruments let households and firms learn how to respond to
policy, even while the authorities do nothing. Each firm's own θ also scales its cost shock.
"""

import math
from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import subkey
from econ_env.monetary.row_math import exponentiate, fill_normal, mean
from econ_env.monetary.state import (
    CONSUMPTION_UNIT,
    DEFICIT,
    FISCAL_UNIT,
    LOSS_SCALE,
    OPENING_BONDS_STD,
    OPENING_PRICE_STD,
    PRICE_UNIT,
    PURCHASES,
    STANCE,
    STANCE_UNIT,
    Model,
    State,
)
from econ_env.utils.jit import kernel

SHOCK_DRAWS, HOUSEHOLD_DRAWS, FIRM_DRAWS = range(3)  # subkeys of a quarter's key


@kernel
def draw_around_zero(key: Any, deviations: Array, values: Array) -> None:
    """Fill `values` with normal draws, less their mean."""
    fill_normal(key, values)
    for i in range(len(values)):
        values[i] *= deviations[i]
    common = mean(values)
    for i in range(len(values)):
        values[i] -= common


@kernel
def set_prices(elasticity: float, prices: Array, changes: Array, receipts: Array, sales: Array) -> float:
    """Move the log relative `prices`, and return inflation. `receipts` and `sales` get e^((1−ε)q) and e^(−εq)."""
    for j in range(len(prices)):
        receipts[j] = (1.0 - elasticity) * (prices[j] + changes[j])
    exponentiate(receipts)
    index = mean(receipts)
    inflation = math.log(index) / (1.0 - elasticity)
    for j in range(len(prices)):
        prices[j] += changes[j] - inflation
        receipts[j] /= index
        sales[j] = -elasticity * prices[j]
    exponentiate(sales)
    return inflation


@kernel
def start(model: Model, state: State) -> None:
    firms = state.prices.shape[1]
    bonds_std, receipts, sales = np.full(state.bonds.shape[1], OPENING_BONDS_STD), np.empty(firms), np.empty(firms)
    draws = np.empty(firms)
    for world in range(len(state.keys)):
        key = subkey(state.keys[world], 0)
        fill_normal(subkey(key, SHOCK_DRAWS), state.shocks[world])
        for shock in range(len(model.persistence)):
            state.shocks[world, shock] *= model.innovation_std[shock] / math.sqrt(1.0 - model.persistence[shock] ** 2)
        draw_around_zero(subkey(key, HOUSEHOLD_DRAWS), bonds_std, state.bonds[world])
        fill_normal(subkey(key, FIRM_DRAWS), draws)
        for j in range(firms):
            draws[j] *= OPENING_PRICE_STD
        set_prices(model.elasticity, state.prices[world], draws, receipts, sales)


@kernel
def pay_firms(
    model: Model,
    output: float,
    unit_cost: float,
    cost: float,
    changes: Array,
    receipts: Array,
    sales: Array,
    pay: Array,
) -> None:
    adjustment_cost, pushed_cost = math.nan, math.nan
    for j in range(len(pay)):
        if model.adjustment_cost[j] != adjustment_cost:  # so that equal firms share one exponential
            adjustment_cost = model.adjustment_cost[j]
            pushed_cost = unit_cost * math.exp(cost * adjustment_cost / model.elasticity)
        margin = model.subsidy * receipts[j] - pushed_cost * sales[j]
        pay[j] = output * (margin - adjustment_cost * changes[j] ** 2 / 2.0 - (model.subsidy - 1.0))


@kernel
def advance(
    model: Model, state: State, household: Array, firm: Array, bank: Array, government: Array
) -> tuple[Array, Array, Array, Array]:
    """Take each role's actions, and return each role's rewards."""
    worlds, households, firms = len(state.keys), state.bonds.shape[1], state.prices.shape[1]
    utility, profit = np.empty((worlds, households)), np.empty((worlds, firms))
    bank_reward, welfare = np.empty((worlds, 1)), np.empty((worlds, 1))
    receipts, sales, innovations = np.empty(firms), np.empty(firms), np.empty(len(model.persistence))
    private_share, curvature = 1.0 - model.purchases_share, model.labor_curvature
    steady_rate = -math.log(model.discount)
    state.period[0] += 1
    for world in range(worlds):
        key, shocks, debt = subkey(state.keys[world], state.period[0]), state.shocks[world], state.debt[world]
        technology, cost, stance, purchases, deficit = shocks[0], shocks[1], shocks[2], shocks[3], shocks[4]
        bonds, spent, luck = state.bonds[world], state.consumption[world], state.luck[world]
        changes = state.price_changes[world]

        # 1. Prices.
        for j in range(firms):
            changes[j] = PRICE_UNIT * firm[world, j, 0]
        inflation = set_prices(model.elasticity, state.prices[world], changes, receipts, sales)

        # 2. Output meets demand.
        for i in range(households):
            spent[i] = CONSUMPTION_UNIT * household[world, i, 0]
        exponentiate(spent)
        for i in range(households):
            spent[i] *= private_share
        consumption, spending = mean(spent), model.purchases_share * math.exp(purchases)
        output = consumption + spending

        # 3. Hours and the wage.
        productivity = math.exp(technology)
        hours = output * mean(sales) / productivity
        strain = hours**curvature
        wage = strain * consumption / private_share

        # 4. The rate.
        gap = math.log(output) - technology
        rate = steady_rate + model.inflation_response * inflation + model.gap_response * gap + stance
        rate = max(rate, model.rate_floor)

        # 5. Taxes.
        deflator, interest = math.exp(-inflation), math.exp(rate)
        taxes = spending + model.repayment * debt * deflator - deficit

        # 6. Households' budgets, and everybody's reward.
        draw_around_zero(subkey(key, HOUSEHOLD_DRAWS), model.income_std, luck)
        toil = (strain * hours - 1.0) / ((1.0 + curvature) * private_share)
        for i in range(households):
            saved = bonds[i] * deflator + output - taxes + luck[i] - spent[i]
            utility[world, i] = (
                CONSUMPTION_UNIT * household[world, i, 0] - toil - model.holding_cost[i] * saved**2 / 2.0
            )
            bonds[i] = saved * interest
        state.debt[world] = mean(bonds)
        pay_firms(model, output, wage / productivity, cost, changes, receipts, sales, profit[world])
        bank_reward[world, 0] = -LOSS_SCALE * (inflation**2 + model.gap_weight * gap**2)
        welfare[world, 0] = mean(utility[world]) + purchases * model.purchases_share / private_share

        # 7. Next quarter's shocks, with what the authorities announce.
        added = (
            STANCE_UNIT * bank[world, 0, 0],
            FISCAL_UNIT * government[world, 0, 0],
            FISCAL_UNIT * government[world, 0, 1],
        )
        fill_normal(subkey(key, SHOCK_DRAWS), innovations)
        for shock in range(len(shocks)):
            shocks[shock] = model.persistence[shock] * shocks[shock] + model.innovation_std[shock] * innovations[shock]
        shocks[STANCE] += added[0]
        shocks[PURCHASES] += added[1]
        shocks[DEFICIT] += added[2]

        opening = (technology, cost, stance, purchases, deficit, debt)
        outcomes = (inflation, rate, gap, output, consumption, hours, wage, spending, taxes)
        for place, figure in enumerate(opening + outcomes + added):
            state.totals[world, place] = figure
    return utility, profit, bank_reward, welfare
