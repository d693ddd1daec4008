"""The life-cycle problem in HARK, as an outside answer and as a peer for speed."""

from typing import Any

import numpy as np
from HARK.ConsumptionSaving.ConsIndShockModel import IndShockConsumerType

import econ_env
from econ_env.life_cycle.calibration import RISKY_MOVES


def consumer(discount: float, risk_aversion: float, **settings: Any) -> Any:
    """Our calibration. HARK has one discount factor, so the age factor goes in with survival, which it multiplies."""
    model, moves = econ_env.make("life_cycle-v0").model, 65
    risk = [0.1] * RISKY_MOVES + [0.0] * (moves - RISKY_MOVES)
    calibration = {
        "cycles": 1,
        "T_cycle": moves,
        "CRRA": risk_aversion,
        "DiscFac": discount,
        "Rfree": [model.gross_return] * moves,
        "PermGroFac": model.growth[:moves].tolist(),
        "LivPrb": (model.survival * model.age_factor)[:moves].tolist(),
        "PermShkStd": risk,
        "TranShkStd": risk,
        "PermShkCount": 7,
        "TranShkCount": 7,
        "UnempPrb": 0.005,
        "IncUnemp": 0.0,
        "T_retire": RISKY_MOVES,
        "UnempPrbRet": 0.0,
        "IncUnempRet": 0.0,
        "BoroCnstArt": 0.0,
        "aXtraMin": 0.001,
        "aXtraMax": 100,
        "aXtraNestFac": 3,
    }
    agent = IndShockConsumerType(**calibration | settings, quiet=True)
    agent.check_restrictions = lambda: None  # it would refuse a "survival" above 1
    return agent


def medians(agent: Any) -> np.ndarray:
    """What one evaluation of the loss needs: solve, play the lives to 60, and take the seven medians."""
    agent.solve()
    agent.initialize_sim()
    agent.simulate()
    return np.median(agent.history["bNrm"][1:36].reshape(7, -1), axis=1)
