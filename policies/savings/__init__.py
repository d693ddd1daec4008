"""Rules and learners for `savings-v0`."""

POLICIES = {
    "savings_optimal": "policies.savings.rules:Optimal",
    "buffer_stock": "policies.savings.rules:BufferStock",
    "spend_everything": "policies.savings.rules:SpendEverything",
    "regret_learning": "policies.savings.regret_learning:RegretLearning",
    "individual_search": "policies.savings.search:IndividualSearch",
    "social_learning": "policies.savings.search:SocialLearning",
}
DEFAULT_RULES = {"savings-v0": {"consumer": "buffer_stock"}}
SOLUTIONS = {"savings-v0": ("savings_optimal", "buffer_stock")}
