"""The best rule of `life_cycle-v0`."""

POLICIES = {"life_cycle_optimal": "policies.life_cycle.optimal:Optimal"}
DEFAULT_RULES = {"life_cycle-v0": {"consumer": "life_cycle_optimal"}}
SOLUTIONS = {"life_cycle-v0": ("life_cycle_optimal",)}
