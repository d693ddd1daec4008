"""The equilibrium rules of the three small games, and tables of prices."""

POLICIES = {
    "pricing_nash": "policies.small_games.equilibria:PricingNash",
    "pricing_table": "policies.small_games.price_table:PriceTable",
    "auction_equilibrium": "policies.small_games.equilibria:AuctionEquilibrium",
    "sales_equilibrium": "policies.small_games.equilibria:SalesEquilibrium",
}
DEFAULT_RULES = {
    "pricing-v0": {"firm": "pricing_nash"},
    "auction-v0": {"bidder": "auction_equilibrium"},
    "sales-v0": {"shop": "sales_equilibrium"},
}
SOLUTIONS = {
    "pricing-v0": ("pricing_nash",),
    "auction-v0": ("auction_equilibrium",),
    "sales-v0": ("sales_equilibrium",),
}
