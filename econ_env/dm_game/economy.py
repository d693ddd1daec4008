"""`dm_game-v0`: its roles, and the link from the `Economy` interface to its kernels."""

from dataclasses import replace
from typing import Any

import numpy as np

from econ_env.aggregates import Aggregate, Figures, gini, mean, ratio, total
from econ_env.building_blocks import floored, grid_role
from econ_env.dm_game import dynamics
from econ_env.dm_game import observations as seen
from econ_env.dm_game.params import DMGameParams, Grids
from econ_env.dm_game.planner import solve_planner
from econ_env.dm_game.state import State, build_model, opening_state
from econ_env.economy import ByRole, Economy, Role
from econ_env.errors import InputError
from econ_env.keyed import Keys


def trading_role(grids: Grids, **rest: Any) -> Role:
    """By default an agent trades all that it can, with its expected prices as its reservation prices."""
    default = tuple(grid.index(1.0) if name.endswith("factor") else len(grid) - 1 for name, grid in grids.items())
    return replace(grid_role(grids, **rest), default_action=default)


class DMGame(Economy[DMGameParams, State]):
    """Consumers and firms that meet in a forward labour auction and a goods auction.

    ## Actions

    Indices into grids. A consumer picks whether to seek work, its reservation wage as a multiple of the
    expected wage, and the share of its money to spend. A firm picks the jobs to offer, its reservation wage
    and price as multiples of the expected ones, and the share of its stock to sell.

    ## Observations

    The agent's money, a firm's stock, the beliefs about the wage, the price and a consumer's dividend, and
    the agent's own parameters.

    ## Rewards

    A consumer's utility of goods and leisure, and a firm's revenue less its wage bill.

    ## Start

    Everyone holds its starting money, and believes the priors.

    ## End

    A firm that cannot pay its wages terminates. The horizon truncates everyone else.

    ## Arguments

    The fields of `DMGameParams`. docs/economies/dm_game.md has the equations.
    """

    params_type = DMGameParams
    endless = True

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.model = build_model(self.params)

    def make_roles(self) -> list[Role]:
        consumers, firms = self.params.consumers, self.params.firms
        return [
            trading_role(
                self.params.consumer_grids(),
                name="consumer",
                count=consumers.count,
                discount=consumers.discount,
                observation_fields=seen.CONSUMER_FIELDS,
                info_fields=seen.CONSUMER_INFOS,
            ),
            trading_role(
                self.params.firm_grids(),
                name="firm",
                count=firms.count,
                discount=firms.discount,
                observation_fields=seen.FIRM_FIELDS,
                info_fields=seen.FIRM_INFOS,
            ),
        ]

    def reset(self, keys: Keys) -> State:
        return opening_state(self.params, keys)

    def observe(self, state: State) -> ByRole:
        return seen.observe(self.model, state)

    def advance(self, state: State, actions: ByRole) -> ByRole:
        utilities, profits = dynamics.advance(self.model, state, actions["consumer"], actions["firm"])
        return {"consumer": utilities, "firm": profits}

    def alive(self, state: State) -> ByRole:
        return {"firm": state.firms["solvent"] > 0}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        consumers, firms = figures["consumer"], figures["firm"]
        wage, price = (np.where(own > 0, own, np.nan) for own in (mean(consumers["wage"]), mean(consumers["price"])))
        return {
            "utility": Aggregate(mean(consumers["reward"]), "for each consumer"),
            "consumption": Aggregate(mean(consumers["consumption"]), "goods for each consumer"),
            "employment": Aggregate(mean(consumers["labor"]), "share of consumers"),
            "output": Aggregate(total(firms["output"]), "goods"),
            "wage": Aggregate(wage, "money for a job"),
            "price_level": Aggregate(price, "money for a good"),
            "real_wage": Aggregate(ratio(wage, price), "goods for a job"),
            "profit": Aggregate(total(firms["reward"]), "money"),
            "money_gini": Aggregate(gini(consumers["money"]), "of consumers' money"),
        }

    def benchmarks(self) -> dict[str, float]:
        """The social planner's, where its problem is solved."""
        try:
            return {"utility": solve_planner(self).utility}
        except InputError:
            return {}

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        """Every firm has the revenue of the mean firm, so that its scale does not end with its bankruptcy."""
        consumers, firms, sellers = self.params.consumers, self.params.firms, figures["firm"]
        usual_output = firms.each("productivity") * (consumers.count / firms.count) ** firms.each("labor_elasticity")
        goods = floored(figures["consumer"]["consumption"], usual_output.sum() / consumers.count)
        revenue = total(sellers["price"] * sellers["sales"])[..., None] / firms.count
        return {
            "consumer": Aggregate(consumers.each("goods_weight") * goods / (1 + goods), "consumption"),
            "firm": Aggregate(floored(revenue, usual_output * self.params.priors.price), "revenue"),
        }

    def infos(self, state: State) -> ByRole:
        return seen.infos(state)

    @property
    def batch_worlds(self) -> int:
        """Fewer than usual: a tabular learner keeps thousands of values for an agent, and a long memory more."""
        remembered = 0 if self.params.memory == "all" else min(self.params.memory, self.horizon)
        agents = self.params.consumers.count + self.params.firms.count
        return max(min(8192 // agents, 5_000_000 // (remembered + 1)), 1)
