"""Learnt against exact in Aiyagari's (1994) economy."""

STUDIES = {"aiyagari": "training.studies.aiyagari.study:run"}
REPORTS = {"aiyagari-v0": "training.studies.aiyagari.report:AiyagariReport"}
