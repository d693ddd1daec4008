"""The social planner's benchmark (the paper's section 5 and appendix D)."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from econ_env.dm_game.params import DMGameParams
from econ_env.dm_game.state import Model
from econ_env.errors import InputError


class PlannerSolution(NamedTuple):
    """What each consumer does and gets in every period."""

    labor: float
    consumption: float
    utility: float
    discounted_utility: float  # over an endless life


class Planned(Protocol):
    """What the planner needs of `dm_game-v0`."""

    params: DMGameParams
    model: Model


def solve_planner(economy: Planned) -> PlannerSolution:
    """The best plan that treats all consumers alike and all firms alike: everyone works, and nothing is stored.

    With output y for each consumer, that plan is optimal if a period's work buys more than the leisure that
    it costs at the margin, δ0 y / (1 + y) ≥ δ1. Utility is concave and the future is discounted, so storing
    goods cannot help. Other economies have no such solution, and are refused.
    """
    consumers, firms = economy.model.consumers, economy.model.firms
    if len(np.unique(consumers)) > 1 or len(np.unique(firms[["productivity", "labor_elasticity"]])) > 1:
        raise InputError("The planner's solution needs consumers with equal tastes and firms with equal technology.")
    if economy.params.firms.each("stock").any():
        raise InputError("The planner's solution needs firms.stock = 0.")
    taste, technology, workforce = consumers[0], firms[0], len(consumers) / len(firms)
    output = float(technology["productivity"] * workforce ** technology["labor_elasticity"] / workforce)
    if output == 0 or taste["goods_weight"] * output / (1 + output) < taste["leisure_weight"]:
        raise InputError(
            "The planner's solution needs full employment to be optimal: goods_weight × y / (1 + y) must be at "
            f"least leisure_weight, where y = {output:g} is the output for each consumer and must be above 0."
        )
    utility, discount = float(taste["goods_weight"]) * math.log1p(output), float(taste["discount"])
    return PlannerSolution(1.0, output, utility, utility / (1 - discount) if discount < 1 else math.inf)
