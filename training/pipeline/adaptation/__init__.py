"""Trials of parameters, at each of which the agents find their equilibrium again: for `optimize` and `estimate`."""
