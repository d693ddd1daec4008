"""The thesis's adaptive dynamic programming (ADP) rule, for households, firms and banks.

It weighs only the decisions that fail in the fewest draws, and breaks ties at random. We read the thesis's `share_out`
and `share_ass` as the shares of a bank's new loans, and of its new deposits, that it expects to move reserves.
"""

import itertools
import math
from typing import Annotated, Self, cast

import numpy as np
from pydantic import Field, model_validator

from econ_env.banking.contracts import principal_due
from econ_env.banking.economy import Banking
from econ_env.banking.observations import OBSERVED, natural
from econ_env.banking.params import BankingParams, Positive, Share, grids
from econ_env.building_blocks import records
from econ_env.economy import Array, Economy, Role
from policies.banking.planner import Settings, decide
from policies.policy import Actor, Policy, Seat

PLANNERS = ("household", "consumer_firm", "capital_firm", "bank")  # in the order of the codes in forecasts.py
SEEN = tuple(dict.fromkeys(field for role in PLANNERS for field in OBSERVED[role]))
PARTS = tuple(dict.fromkeys(part for role in PLANNERS for part in grids(BankingParams().tables()[role])))
HIRING_PARTS = ("labor_share", "wage_markup")
MAX_DECISIONS = 10_000

Repeats = Annotated[int, Field(ge=1, le=1000)]


def options(seat: Seat, *, hiring: bool) -> tuple[Array, Array]:
    """Every action worth weighing, and what each decides. Between hirings, the labour parts stay at default."""
    role, own = seat.role, grids(seat.economy.params.tables()[seat.role.name])
    indices = [
        range(len(grid)) if hiring or part not in HIRING_PARTS else [int(default)]
        for (part, grid), default in zip(own.items(), role.default_action, strict=True)
    ]
    actions = np.array(list(itertools.product(*indices)), np.int64)
    decisions = records(len(actions), **dict.fromkeys(PARTS, 0.0))
    for column, (part, grid) in enumerate(own.items()):
        decisions[part] = np.take(grid, actions[:, column])
    return actions, decisions


def take_in(own: Array, role: Role, observations: Array) -> None:
    """Write the observations into the agents' records, in natural units. A bank's money is its reserves."""
    seen = natural(role.name, observations)
    for column, name in enumerate(role.observation_fields):
        own["money" if name == "reserves" else name] = seen[..., column]


class BankingADP(Policy):
    """Takes the decision that maximises this period's expected reward plus β θ × the money left after it.

    Each period it first refits θ, over `improvements` simulated paths of `steps` periods. Expectations are
    means over `draws` draws from its beliefs. Firms and banks put the avoidance of bankruptcy first. `gain` is
    B⁰. `payment_outflow` and `deposit_inflow` are a bank's share_out and share_ass, from Table C.8.
    """

    economies = ("banking-v0",)
    roles = PLANNERS

    improvements: Repeats = 5
    steps: Repeats = 5
    draws: Repeats = 5
    gain: Positive = 0.005
    initial_weight: Positive = 1.0
    lowest_weight: Positive = 0.01
    highest_weight: Positive = 1000.0
    payment_outflow: Share = 0.5
    deposit_inflow: Share = 0.5

    @model_validator(mode="after")
    def _weights_in_order(self) -> Self:
        if not self.lowest_weight <= self.initial_weight <= self.highest_weight:
            raise ValueError("initial_weight must lie between lowest_weight and highest_weight")
        return self

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        if math.prod(role.choices) > MAX_DECISIONS:
            return f"it weighs every decision, and the grids make more than {MAX_DECISIONS:,}"
        return None

    def knowledge(self, seat: Seat) -> Array:
        """A record `[world, agent]` with the rules that each agent knows, and room for what it observes."""
        economy, agents = cast(Banking, seat.economy), list(seat.agents)
        params, traits = economy.params, economy.model.traits[economy.seats[seat.role.name]][agents]
        terms, is_household = params.terms, seat.role.name == "household"
        instalments = terms.repayment == "instalments"
        return records(
            seat.shape,
            **dict.fromkeys(SEEN, 0.0),
            **{name: traits[name] for name in ("labor_needed", "capital_needed", "wage_markup", "deposit_share")},
            role=PLANNERS.index(seat.role.name),
            discount=seat.role.discounts[agents],
            depreciation=params.depreciation,
            price_ceiling=terms.price_ceiling,
            credit_limit=terms.household_credit_limit if is_household else terms.firm_credit_limit,
            first_loan_instalment=principal_due(1.0, terms.loan_length, instalments),
            first_deposit_instalment=principal_due(1.0, terms.deposit_length, instalments),
            coupon_rate=params.government.coupon_rate,
            facility_limit=params.central_bank.facility_limit,
            payment_outflow=self.payment_outflow,
            deposit_inflow=self.deposit_inflow,
        )

    def start(self, seat: Seat) -> Actor:
        own, keys, periods = self.knowledge(seat), seat.keys.ravel(), itertools.count()
        weights = np.full((own.size, 1), self.initial_weight)
        settings = Settings(
            self.improvements, self.steps, self.draws, self.gain, self.lowest_weight, self.highest_weight
        )
        choices = {hiring: options(seat, hiring=hiring) for hiring in (False, True)}

        def act(observations: Array, rewards: Array) -> Array:
            take_in(own, seat.role, observations)
            actions, decisions = choices[bool((own["until_hiring"] == 0).any())]
            chosen = decide(own.ravel(), weights, decisions, keys, next(periods), settings)
            return actions[chosen].reshape(*seat.shape, -1)

        return act
