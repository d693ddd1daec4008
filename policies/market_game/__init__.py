"""The best rule and the classifier system for `market_game-v0`."""

POLICIES = {
    "market_optimal": "policies.market_game.optimal:MarketOptimal",
    "market_classifier": "policies.market_game.classifier:MarketClassifier",
}
DEFAULT_RULES = {"market_game-v0": {"trader": "market_optimal"}}
SOLUTIONS = {"market_game-v0": ("market_optimal",)}
