"""The figures and stylised facts of Dwarakanath, Vyetrenko and Balch (2024)."""

REPORTS = {"macro-v0": "training.studies.macro.report:MacroReport"}
