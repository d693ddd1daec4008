"""Learnt against exact in the New Keynesian economy."""

STUDIES = {"monetary": "training.studies.monetary.study:run"}
REPORTS = {"monetary-v0": "training.studies.monetary.report:MonetaryReport"}
