"""An episode of `dm_game-v0` in which one firm goes bankrupt at a known step, whatever the seed.

`firm_0` hires all ten consumers at a wage of 1 and sells nothing, so its 25 last for two steps. Nobody else
trades. With `horizon=BANKRUPT_STEP`, it fails on the last step.
"""

import numpy as np

PARAMETERS = {"firms": {"money": [25.0, 100.0, 100.0]}}
BANKRUPT_FIRM = "firm_0"
BANKRUPT_STEP = 3  # counted from 1
FATAL_REWARD = -10.0

WORK, HIRE_ALL_AND_HOARD, IDLE = (1, 1, 0), (4, 1, 1, 0), (0, 1, 1, 0)


def action_of(agent):
    """The same in every step."""
    return np.array(WORK if agent.startswith("consumer") else HIRE_ALL_AND_HOARD if agent == BANKRUPT_FIRM else IDLE)
