"""Learnt beside exact in the three small games, and the Q-learners of `pricing-v0` as a trainer."""

REPORTS = {
    "pricing-v0": "training.studies.small_games.report:PricingReport",
    "auction-v0": "training.studies.small_games.report:AuctionReport",
    "sales-v0": "training.studies.small_games.report:SalesReport",
}
