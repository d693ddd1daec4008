"""Learnt against exact in the New Keynesian economy."""
