"""Traders who bid money for a perishable good (Shubik and Vriend)."""

ECONOMIES = {"market_game-v0": "econ_env.market_game.economy:MarketGame"}
