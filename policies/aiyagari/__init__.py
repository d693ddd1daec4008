"""The exact rule of `aiyagari-v0`."""

POLICIES = {"aiyagari_optimal": "policies.aiyagari.optimal:Optimal"}
DEFAULT_RULES = {"aiyagari-v0": {"household": "aiyagari_optimal"}}
SOLUTIONS = {"aiyagari-v0": ("aiyagari_optimal",)}
