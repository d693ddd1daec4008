"""`macro-v0`: its roles, and the link from the `Economy` interface to its kernels."""

from functools import partial
from typing import Any

import numpy as np

from econ_env.aggregates import Aggregate, Figures, gini, mean, total
from econ_env.building_blocks import grid_role, numbered
from econ_env.economy import ByRole, Economy, OneWorldStep, Role
from econ_env.keyed import Keys
from econ_env.macro import dynamics, one_world, scales
from econ_env.macro import observations as seen
from econ_env.macro.params import MacroParams
from econ_env.macro.state import EachRole, State, build_model, opening_state
from econ_env.utils.jit import Pinned


def by_role(arrays: EachRole) -> ByRole:
    household, firm, bank, government = arrays
    return {"household": household, "firm": firm, "central_bank": bank, "government": government}


class Macro(Economy[MacroParams, State]):
    """Households, firms, a central bank and a government, quarter by quarter.

    ## Actions

    Indices into grids. A household picks its hours at each firm, then the goods that it asks of each. A
    firm picks next quarter's wage and price, the bank its interest rate, and the government its tax rate
    and a credit weight for each household or wealth group.

    ## Observations

    The time, the agent's own parameters, and what section 3 of the paper lists for its role.

    ## Rewards

    Utility of goods, leisure and savings; profit less the cost of inventory; closeness to the inflation
    target plus output; and weighted household utility.

    ## Start

    No savings, credits or inventories. Wages, prices and rates are at the middle of their grids.

    ## End

    Every agent terminates at the horizon.

    ## Arguments

    The fields of `MacroParams`. docs/economies/macro.md has the equations.
    """

    params_type = MacroParams

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.model = build_model(self.params)
        self._opening = opening_state(self.model, np.zeros(1, np.uint64))  # the same in every world
        dynamics.weigh_all_households(self.model, self._opening)
        self._regroup(self._opening)

    def make_roles(self) -> list[Role]:
        households, firms = self.params.households, self.params.firms
        bank, government = self.params.central_bank, self.params.government
        groups = government.wealth_groups or households.count
        return [
            grid_role(
                dict.fromkeys(numbered(("hours",), firms.count), households.hours_grid)
                | dict.fromkeys(numbered(("goods",), firms.count), households.goods_grid),
                name="household",
                count=households.count,
                discount=households.discount,
                observation_fields=seen.HOUSEHOLD_FIELDS + numbered(seen.HOUSEHOLD_FIELDS_PER_FIRM, firms.count),
                info_fields=seen.HOUSEHOLD_INFOS + numbered(seen.HOUSEHOLD_INFOS_PER_FIRM, firms.count),
            ),
            grid_role(
                {"wage": firms.wage_grid, "price": firms.price_grid},
                name="firm",
                count=firms.count,
                discount=firms.discount,
                observation_fields=seen.FIRM_FIELDS,
                info_fields=seen.FIRM_INFOS,
            ),
            grid_role(
                {"interest_rate": bank.rate_grid},
                name="central_bank",
                count=1,
                discount=bank.discount,
                observation_fields=seen.BANK_FIELDS,
                info_fields=seen.BANK_INFOS,
            ),
            grid_role(
                {"tax_rate": government.tax_grid}
                | dict.fromkeys(numbered(("credit_weight",), groups), government.credit_grid),
                name="government",
                count=1,
                discount=government.discount,
                observation_fields=seen.GOVERNMENT_FIELDS + numbered(seen.GOVERNMENT_FIELDS_PER_GROUP, groups),
                info_fields=seen.GOVERNMENT_INFOS,
            ),
        ]

    def reset(self, keys: Keys) -> State:
        return State(keys, *(array.repeat(len(keys), axis=0) for array in self._opening[1:]))

    def observe(self, state: State) -> ByRole:
        return by_role(seen.observe(self.model, state))

    def advance(self, state: State, actions: ByRole) -> ByRole:
        rewards = dynamics.advance(
            self.model, state, actions["household"], actions["firm"], actions["central_bank"], actions["government"]
        )
        self._regroup(state)
        return by_role(rewards)

    def reopen(self, state: State) -> None:
        """Draw the coming quarter's shocks and weigh households again, for a shock that begins or ends in it."""
        if self.period(state):
            dynamics.draw_all_shocks(self.model, state)
        dynamics.weigh_all_households(self.model, state)

    def one_world_step(self) -> OneWorldStep | None:
        if type(self) is not Macro or self.params.government.wealth_groups:
            return None
        return partial(Pinned(one_world.step), self.model)

    def period(self, state: State) -> int:
        return int(state.public["quarter"][0])

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        households, firms, bank, government = (figures[role] for role in self.roles)
        return {
            "output": Aggregate(total(firms["output"]), "goods"),
            "consumption": Aggregate(total(households["consumption"]), "goods"),
            "hours": Aggregate(total(households["hours"]), "hours"),
            "price_level": Aggregate(mean(firms["price"]), "money for a good"),
            "real_wage": Aggregate(mean(firms["wage"]) / mean(firms["price"]), "goods for an hour"),
            "inflation": Aggregate(mean(bank["inflation"]), "gross, over a year"),
            "interest_rate": Aggregate(mean(bank["interest_rate"]), "for a quarter"),
            "tax_rate": Aggregate(mean(government["tax_rate"]), "share of earnings"),
            "income_gini": Aggregate(gini(households["earnings"]), "of earnings before tax"),
        }

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        return scales.gain_scales(self.params, self.model, figures)

    def infos(self, state: State) -> ByRole:
        return by_role(seen.infos(state))

    def _regroup(self, state: State) -> None:
        if groups := self.params.government.wealth_groups:
            dynamics.group_by_wealth(state, groups)
