"""What each role's gain is measured against, as a flow in the units of its reward.

A household's is its consumption times its marginal utility, and a firm's its revenue. The bank's is the loss from
missing its target by 10 points; or with raw rewards and λ > 0, output times its marginal value. The government's is the
households', at the welfare weight of one without savings; or if it is Rawlsian, their mean. Consumption, revenue and
output count as at least a quarter of what the grids' middle entries give.
"""

import numpy as np

from econ_env.aggregates import Aggregate, Figures
from econ_env.building_blocks import floored, numbered
from econ_env.macro.params import MacroParams, middle
from econ_env.macro.state import Model

INFLATION_MISS = 0.1  # about what one of two firms causes by moving one step on the default grid of prices


def _bank_scale(params: MacroParams, model: Model, figures: Figures) -> Aggregate:
    weight = params.central_bank.output_weight
    if params.reward == "raw" and weight:  # squared output, in goods, then dwarfs any miss
        output = floored(figures["firm"]["output"].sum(axis=2, keepdims=True), model.common[0]["output_scale"])
        return Aggregate(2 * weight * output**2, "output")
    loss = np.full_like(figures["central_bank"]["inflation"], INFLATION_MISS**2)
    return Aggregate(loss, f"the loss from a {100 * INFLATION_MISS:g}-point inflation miss")


def gain_scales(params: MacroParams, model: Model, figures: Figures) -> dict[str, Aggregate]:
    households, firms = params.households, figures["firm"]
    goods = middle(households.goods_grid)
    by_firm = np.array([figures["household"][field] for field in numbered(("consumption",), params.firms.count)])
    consumption = (floored(by_firm, goods) ** (1 - households.each("risk_aversion"))).sum(axis=0)

    usual_revenue = middle(params.firms.price_grid) * households.count * goods
    revenue = floored(firms["price"] * firms["sales"], usual_revenue)

    # The weights in play fall a thousandfold as households save, so those of households without savings stand in.
    weight = {"savings": params.government.weight_intercept, "utilitarian": 1.0, "rawlsian": 1 / households.count}
    welfare = weight[params.government.welfare] * consumption.sum(axis=2, keepdims=True)
    return {
        "household": Aggregate(consumption, "consumption"),
        "firm": Aggregate(revenue / usual_revenue if params.reward == "normalized" else revenue, "revenue"),
        "central_bank": _bank_scale(params, model, figures),
        "government": Aggregate(welfare, "households' consumption"),
    }
