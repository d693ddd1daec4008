"""The steps of `optimize`."""
