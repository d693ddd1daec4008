"""The exact rules of `monetary-v0`."""

POLICIES = {"monetary_optimal": "policies.monetary.optimal:Optimal"}
DEFAULT_RULES = {"monetary-v0": dict.fromkeys(("household", "firm", "central_bank", "government"), "monetary_optimal")}
SOLUTIONS = {"monetary-v0": ("monetary_optimal",)}
