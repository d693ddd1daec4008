"""Consumers who save against income risk (Allen and Carroll 2001; Palmer 2015), and their exact solution."""

ECONOMIES = {"savings-v0": "econ_env.savings.economy:Savings"}
