"""Searches for a better reply to a profile. They fail in different ways, so the audit and PSRO use them all."""
