"""The Dynamic Macroeconomic Game of Sinitskaya and Tesfatsion (2015)."""

ECONOMIES = {"dm_game-v0": "econ_env.dm_game.economy:DMGame"}
