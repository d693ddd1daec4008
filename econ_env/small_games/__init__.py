"""Three textbook games of a few lines each, in which the gain of a best response is known exactly."""

ECONOMIES = {
    "pricing-v0": "econ_env.small_games.pricing:Pricing",
    "auction-v0": "econ_env.small_games.auction:Auction",
    "sales-v0": "econ_env.small_games.sales:Sales",
}
