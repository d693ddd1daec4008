"""Solvers of games in normal form: arrays in, mixtures out."""
