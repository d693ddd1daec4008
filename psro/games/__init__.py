"""Empirical games: populations, their simulated payoffs, their equilibria, and regret."""
