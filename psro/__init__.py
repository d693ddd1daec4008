"""Empirical games, their equilibria, and regret with error bars.

>>> import numpy as np, psro
>>> pennies = np.array([[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]])
>>> psro.solve(pennies).strategies[0].round(6).tolist()
[0.5, 0.5]
"""

# The check must come before the imports that it explains.
# ruff: noqa: E402
from econ_env.utils import shadowing as _shadowing

_shadowing.refuse_if_shadowed("policies")

import econ_env
from psro.exploitability.auditor import audit
from psro.exploitability.findings import Finding
from psro.exploitability.settings import AuditSettings
from psro.games.deviations import Regret, measure_regret
from psro.games.empirical_game import EmpiricalGame
from psro.loop import Result, run
from psro.responses.oracle import ResponseTask, Trained
from psro.settings import Settings
from psro.solvers.all_equilibria import equilibria
from psro.solvers.meta_solvers import solve
from psro.solvers.normal_form import Solution, regret

__version__ = econ_env.__version__
__all__ = [
    "AuditSettings",
    "EmpiricalGame",
    "Finding",
    "Regret",
    "ResponseTask",
    "Result",
    "Settings",
    "Solution",
    "Trained",
    "audit",
    "equilibria",
    "measure_regret",
    "regret",
    "run",
    "solve",
]
