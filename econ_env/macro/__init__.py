"""Households, firms, a central bank and a government (Dwarakanath, Vyetrenko and Balch 2024)."""

ECONOMIES = {"macro-v0": "econ_env.macro.economy:Macro"}
