"""What the agents of `dm_game-v0` see: the states of the paper's equations 55 and 59, and their own parameters.

Every entry but `solvent` is log(1 + x), so `numpy.expm1` gives it back in natural units.
"""

import numpy as np

from econ_env.dm_game.state import BELIEVED, DIVIDEND, TASTES, TECHNOLOGY, Model, State
from econ_env.economy import OBSERVATION_LIMIT, Array, ByRole

BELIEF_FIELDS = tuple(f"{name}_{moment}" for name in BELIEVED for moment in ("mean", "std"))
CONSUMER_FIELDS = ("money", *BELIEF_FIELDS, *TASTES)
FIRM_FIELDS = ("money", "stock", *BELIEF_FIELDS[: 2 * DIVIDEND], *TECHNOLOGY, "solvent")

CONSUMER_FIGURES = ("money", "consumption", "labor", "earnings")
FIRM_FIGURES = ("money", "stock", "labor", "output", "sales", "profit", "solvent")
CONSUMER_INFOS = (*CONSUMER_FIGURES, "wage", "price", "dividend")
FIRM_INFOS = (*FIRM_FIGURES, "wage", "price")


def _side_by_side(shape: tuple[int, ...], columns: list[Array]) -> Array:
    """Columns that broadcast to `[world, agent]`, as one array `[world, agent, field]`."""
    table = np.empty((*shape, len(columns)))
    for place, column in enumerate(columns):
        table[..., place] = column
    return table


def _scaled(table: Array) -> Array:
    return np.minimum(np.log1p(table), OBSERVATION_LIMIT).astype(np.float32)


def observe(model: Model, state: State) -> ByRole:
    consumers, firms = state.consumers, state.firms
    moments = (state.beliefs.mean, np.sqrt(state.beliefs.variance))
    beliefs = [moment[:, series, None] for series in range(len(BELIEVED)) for moment in moments]
    of_consumers = [consumers["money"], *beliefs, *(model.consumers[name] for name in TASTES)]
    of_firms = [firms["money"], firms["stock"], *beliefs[: 2 * DIVIDEND], *(model.firms[name] for name in TECHNOLOGY)]
    firm = _scaled(_side_by_side(firms.shape, [*of_firms, firms["solvent"]]))
    firm[..., -1] = firms["solvent"]
    return {"consumer": _scaled(_side_by_side(consumers.shape, of_consumers)), "firm": firm}


def infos(state: State) -> ByRole:
    """The wage or the price is 0 if its market saw no trade."""

    def table(agents: Array, own: tuple[str, ...], fields: tuple[str, ...]) -> Array:
        columns = [agents[name] if name in own else state.public[name][:, None] for name in fields]
        return _side_by_side(agents.shape, columns)

    return {
        "consumer": table(state.consumers, CONSUMER_FIGURES, CONSUMER_INFOS),
        "firm": table(state.firms, FIRM_FIGURES, FIRM_INFOS),
    }
