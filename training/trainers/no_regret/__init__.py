"""No-regret self-play on a grid of observations and actions."""
