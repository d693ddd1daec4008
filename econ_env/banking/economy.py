"""`banking-v0`: its roles, and the link from the `Economy` interface to its kernels."""

from dataclasses import replace
from typing import Any

import numpy as np

from econ_env.aggregates import Aggregate, Figures, gini, mean, total
from econ_env.banking import dynamics, scales
from econ_env.banking import observations as seen
from econ_env.banking.params import BankingParams, grids
from econ_env.banking.state import State, build_model, opening_state, seats
from econ_env.building_blocks import grid_role
from econ_env.economy import ByRole, Economy, Role
from econ_env.keyed import Keys

BATCH_BYTES = 16_000_000


class Banking(Economy[BankingParams, State]):
    """Households, firms, banks, a central bank and a government, on seven markets and one ledger.

    ## Actions

    Indices into grids. Households and firms pick markups on expected prices, and how much to work or hire,
    spend, borrow and deposit. Banks pick their spreads and how much to lend and hold in bonds. The central bank
    picks its bond purchases and its facility rate, and the government the share of its money that it transfers.

    ## Observations

    The calendar, the common beliefs about prices, and the agent's own balance sheet and contracts. The central
    bank and the government see the economy's totals.

    ## Rewards

    Utility of goods, capital and leisure for households, and profit for firms and banks. The central bank and
    the government get the households' mean utility.

    ## Start

    Opening money and capital, with no contracts and no bonds. Beliefs are the priors.

    ## End

    The horizon truncates an endless economy. A bankrupt firm or bank comes back, so it stays among the agents,
    and its actions are ignored in the meantime.

    ## Arguments

    The fields of `BankingParams`. docs/economies/banking.md has the equations.
    """

    params_type = BankingParams
    endless = True

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.model, self.seats = build_model(self.params), seats(self.params)
        self._grids = {
            role: {part: np.array(grid) for part, grid in grids(table).items()}
            for role, table in self.params.tables().items()
        }
        self._units = {role: seen.units(role) for role in self.roles}

    def make_roles(self) -> list[Role]:
        roles = {
            name: grid_role(
                grids(table),
                name=name,
                count=dict(table).get("count", 1),
                discount=dict(table)["discount"],
                observation_fields=seen.OBSERVED[name],
                info_fields=seen.INFOS[name],
            )
            for name, table in self.params.tables().items()
        }
        bank = self.params.central_bank
        passive = (0, 0, bank.facility_rate_grid.index(bank.facility_rate))
        roles["central_bank"] = replace(roles["central_bank"], default_action=passive)
        return list(roles.values())

    def reset(self, keys: Keys) -> State:
        state = opening_state(self.params, self.model, keys)
        dynamics.take_opening_stock(self.model, state)
        return state

    def observe(self, state: State) -> ByRole:
        figures = self._figures(state, seen.OBSERVED)
        return {role: seen.scaled(figures[role], unit) for role, unit in self._units.items()}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        for role, who in self.seats.items():
            for column, (part, grid) in enumerate(self._grids[role].items()):
                state.agents[part][:, who] = grid[actions[role][..., column]]
        dynamics.advance(self.model, state)
        utility = state.agents["utility"][:, self.seats["household"]].copy()
        welfare = utility.mean(axis=1, keepdims=True)
        profits = {role: state.agents["profit"][:, who].copy() for role, who in self.seats.items()}
        return profits | {"household": utility, "central_bank": welfare, "government": welfare.copy()}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        public = {name: mean(values) for name, values in figures["central_bank"].items()}
        households, rate = figures["household"], "for a period"
        return {
            "output": Aggregate(public["goods_output"], "consumer goods"),
            "capital_output": Aggregate(public["capital_output"], "capital goods"),
            "consumption": Aggregate(total(households["consumption"]), "consumer goods"),
            "employment": Aggregate(public["employment"], "share of households"),
            "credit": Aggregate(public["credit"], "money"),
            "deposits": Aggregate(public["total_deposits"], "money"),
            "utility": Aggregate(public["mean_utility"], "for each household"),
            "money_gini": Aggregate(gini(households["money"]), "of households' money"),
            "wage": Aggregate(public["last_wage"], "money for a job"),
            "price_level": Aggregate(public["last_goods_price"], "money for a good"),
            "capital_price": Aggregate(public["last_capital_price"], "money for a unit"),
            "bond_price": Aggregate(public["last_bond_price"], "money for a bond"),
            **{
                name: Aggregate(public[f"last_{name}"], rate)
                for name in ("loan_rate", "deposit_rate", "interbank_rate")
            },
            "facility_rate": Aggregate(public["facility_rate"], rate),
        }

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        return scales.gain_scales(self.params, figures)

    def infos(self, state: State) -> ByRole:
        return self._figures(state, seen.INFOS)

    @property
    def batch_worlds(self) -> int:
        """A world's contracts take more room than its observations."""
        world = opening_state(self.params, self.model, np.zeros(1, np.uint64))
        return max(BATCH_BYTES // (world.contracts.nbytes + world.agents.nbytes + world.ledger.nbytes), 1)

    def _figures(self, state: State, fields: dict[str, tuple[str, ...]]) -> ByRole:
        public = seen.public_figures(self.model, state)
        return {role: seen.gather(self.model, state, public, who, fields[role]) for role, who in self.seats.items()}
