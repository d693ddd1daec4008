"""What `monetary-v0` reports: each role's infos in natural units, the aggregates, and their exact values."""

import numpy as np

from econ_env.aggregates import Aggregate, Figures
from econ_env.economy import Array, ByRole
from econ_env.monetary.equilibrium import Equilibrium
from econ_env.monetary.params import YEARLY
from econ_env.monetary.state import LOSS_SCALE, STATES, TECHNOLOGY, TOTALS, Model, State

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
PER_CENT = 100.0
SCALES = {
    **dict.fromkeys(("inflation", "interest_rate", "stance"), YEARLY),
    **dict.fromkeys(("output_gap", "consumption", "technology", "cost", "purchases", "deficit", "debt"), PER_CENT),
    **dict.fromkeys(("output", "hours", "real_wage"), 1.0),
}
UNITS = {
    **dict.fromkeys(("inflation", "interest_rate", "stance"), "% a year"),
    "output_gap": "% of efficient output",
    **dict.fromkeys(("consumption", "technology", "purchases"), "% from steady"),
    "cost": "% a quarter",
    **dict.fromkeys(("deficit", "debt"), "% of steady output"),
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


def steady_state(model: Model) -> dict[str, float]:
    levels = dict.fromkeys(("output", "hours", "real_wage"), 1.0) | {"interest_rate": -float(np.log(model.discount))}
    return {name: scale * levels.get(name, 0.0) for name, scale in SCALES.items()}


def responses(model: Model, exact: Equilibrium, shock: int, size: float, periods: int) -> dict[str, Array]:
    """Each aggregate's path `[period]` after one innovation, less its path without."""
    found, states = exact.outcomes, np.eye(len(STATES))
    rows = dict(zip(STATES, states, strict=True)) | {
        "inflation": found.inflation,
        "interest_rate": found.rate,
        "output_gap": found.gap,
        "consumption": found.consumption,
        "output": found.gap + states[TECHNOLOGY],
        "hours": found.gap,
        "real_wage": model.labor_curvature * found.gap + found.consumption,
    }
    path, state = np.empty((periods, len(STATES))), size * states[shock]
    for period in range(periods):
        path[period], state = state, exact.transition @ state
    return {name: scale * path @ rows[name] for name, scale in SCALES.items()}


def gain_scales(model: Model, figures: Figures) -> dict[str, Aggregate]:
    """Under log utility, consumption times its marginal utility is 1."""
    inflation, gap = figures["central_bank"]["inflation"], figures["central_bank"]["output_gap"]
    return {
        "household": Aggregate(np.ones_like(figures["household"]["consumption"]), "consumption"),
        "firm": Aggregate(figures["firm"]["revenue"], "revenue"),
        "central_bank": Aggregate(LOSS_SCALE * (inflation**2 + model.gap_weight * gap**2), "its loss"),
        "government": Aggregate(np.ones_like(inflation), "consumption"),
    }
