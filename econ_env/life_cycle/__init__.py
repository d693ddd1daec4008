"""Saving for old age (Palmer 2015, chapter 4)."""

ECONOMIES = {"life_cycle-v0": "econ_env.life_cycle.economy:LifeCycle"}
