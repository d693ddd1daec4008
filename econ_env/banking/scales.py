"""What each role's gain is measured against, as a flow in the units of its reward.

A household's is its consumption and capital, each times its marginal utility, and the public sector's is the mean of
those. A firm's is its revenue. Both count as at least a quarter of what full employment gives with the opening capital,
at the prior prices. A bank's is its loans times the last loan rate, and at least a quarter of its opening money times
the prior rate.
"""

from econ_env.aggregates import Aggregate, Figures
from econ_env.banking.params import BankingParams, ConsumerFirms
from econ_env.building_blocks import floored
from econ_env.economy import Array


def _usual_output(params: BankingParams, firms: ConsumerFirms) -> Array:
    """What each firm makes with its opening capital and an equal share of all workers."""
    workers = params.households.count / (params.consumer_firms.count + params.capital_firms.count)
    capital = firms.each("capital") ** firms.each("capital_elasticity")
    return firms.each("productivity") * workers ** firms.each("labor_elasticity") * capital


def gain_scales(params: BankingParams, figures: Figures) -> dict[str, Aggregate]:
    households, public, priors = params.households, figures["central_bank"], params.priors
    usual_goods, usual_capital = (_usual_output(params, f) for f in (params.consumer_firms, params.capital_firms))

    goods = floored(figures["household"]["consumption"], usual_goods.sum() / households.count)
    capital = figures["household"]["capital"]
    enjoyed = households.each("goods_weight") * goods / (1 + goods)
    enjoyed += households.each("capital_weight") * capital / (1 + capital)
    welfare = Aggregate(enjoyed.mean(axis=2, keepdims=True), "households' consumption and capital")

    def revenue(role: str, price: str, usual_sales: Array) -> Aggregate:
        earned = figures[role]["sales"] * public[f"last_{price}"]
        return Aggregate(floored(earned, usual_sales * getattr(priors, price)[0]), "revenue")

    interest = figures["bank"]["loans"] * public["last_loan_rate"]
    return {
        "household": Aggregate(enjoyed, "consumption and capital"),
        "consumer_firm": revenue("consumer_firm", "goods_price", usual_goods),
        "capital_firm": revenue("capital_firm", "capital_price", usual_capital),
        "bank": Aggregate(floored(interest, params.banks.each("money") * priors.loan_rate[0]), "interest on loans"),
        "central_bank": welfare,
        "government": welfare,
    }
