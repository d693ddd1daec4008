"""Sinitskaya's comparison of belief structures and ways to optimise."""

STUDIES = {"beliefs": "training.studies.beliefs.study:beliefs"}
