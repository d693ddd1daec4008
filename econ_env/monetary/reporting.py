"""What `monetary-v0` reports: each role's infos in natural units, and the aggregates that are made from them."""

import numpy as np

from econ_env.aggregates import Aggregate, Figures
from econ_env.economy import Array, ByRole
from econ_env.monetary.state import TOTALS, Model, State

INFOS = {
    "household": ("consumption", "luck", "bonds"),
    "firm": ("price_change", "relative_price", "sales", "revenue"),
    "central_bank": ("inflation", "interest_rate", "output_gap", "stance", "added_stance", "technology", "cost"),
    "government": (
        "output",
        "hours",
        "real_wage",
        "spending",
        "taxes",
        "purchases",
        "deficit",
        "debt",
        "added_purchases",
        "added_deficit",
    ),
}
YEARLY, PER_CENT = 400.0, 100.0
SCALES = {
    **dict.fromkeys(("inflation", "interest_rate", "stance"), YEARLY),
    **dict.fromkeys(("output_gap", "consumption", "technology", "cost", "purchases", "deficit", "debt"), PER_CENT),
    **dict.fromkeys(("output", "hours", "real_wage"), 1.0),
}
UNITS = {
    **dict.fromkeys(("inflation", "interest_rate", "stance"), "% a year"),
    "output_gap": "% of efficient output",
    **dict.fromkeys(("consumption", "technology", "purchases"), "% from the steady state"),
    "cost": "% a quarter, on inflation",
    **dict.fromkeys(("deficit", "debt"), "% of a quarter's steady output"),
    "output": "goods for each household",
    "hours": "for each household",
    "real_wage": "goods for an hour",
}


def infos(model: Model, state: State) -> ByRole:
    def totals(role: str) -> Array:
        return np.ascontiguousarray(state.totals[:, None, [TOTALS.index(name) for name in INFOS[role]]])

    sales = state.totals[:, [TOTALS.index("output")]] * np.exp(-model.elasticity * state.prices)
    return {
        "household": np.stack([state.consumption, state.luck, state.bonds], axis=-1),
        "firm": np.stack([state.price_changes, state.prices, sales, sales * np.exp(state.prices)], axis=-1),
        "central_bank": totals("central_bank"),
        "government": totals("government"),
    }


def aggregates(model: Model, figures: Figures) -> dict[str, Aggregate]:
    totals = {name: figures[role][name][..., 0] for role in ("central_bank", "government") for name in INFOS[role]}
    totals["consumption"] = np.log(figures["household"]["consumption"].mean(axis=2) / (1 - model.purchases_share))
    return {name: Aggregate(scale * totals[name], UNITS[name]) for name, scale in SCALES.items()}
