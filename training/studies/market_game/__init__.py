"""Shubik and Vriend's classifier system in the strategic market game."""

STUDIES = {"market-game": "training.studies.market_game.study:market_game"}
