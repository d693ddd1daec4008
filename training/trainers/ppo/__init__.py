"""The built-in trainer: proximal policy optimisation on batches of worlds."""
