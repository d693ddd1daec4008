"""The steps of an impulse response."""
