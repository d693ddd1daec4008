"""The explicit optimisers of `dm_game-v0`, and the paper's settings for the tabular learners there."""

from math import log1p

POLICIES = {
    "eo_fh": "policies.dm_game.finite_horizon:FiniteHorizon",
    "eo_adp": "policies.dm_game.adp:AdaptiveDynamicProgramming",
}
DEFAULT_RULES = {"dm_game-v0": {"consumer": "eo_fh", "firm": "eo_fh"}}

# Section 6.4: seeking work and offering the most jobs have a head start. Money and stock are observed as log1p.
FAVORED_ACTIONS = {"dm_game-v0": {"consumer": {"labor": 1}, "firm": {"labor": 4}}}
STATE_BINS = {
    "dm_game-v0": {
        "consumer": {"money": (log1p(5), log1p(10))},
        "firm": {"money": (log1p(50), log1p(100)), "stock": (log1p(5), log1p(10))},
    }
}
