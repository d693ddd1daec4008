"""The best rule and the Bayesian believers for `beliefs-v0`."""

POLICIES = {
    "beliefs_optimal": "policies.beliefs.optimal:BeliefsOptimal",
    "believer_search": "policies.beliefs.search:SearchingBeliever",
    "believer_adp": "policies.beliefs.adp:ADPBeliever",
}
DEFAULT_RULES = {"beliefs-v0": {"saver": "beliefs_optimal"}}
SOLUTIONS = {"beliefs-v0": ("beliefs_optimal",)}
