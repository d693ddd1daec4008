"""Households, firms, a central bank and a government, whose aggregates are the New Keynesian model's (Galí 2008)."""

ECONOMIES = {"monetary-v0": "econ_env.monetary.economy:Monetary"}
