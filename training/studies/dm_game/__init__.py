"""The 44 cases of Sinitskaya and Tesfatsion (2015)."""

STUDIES = {"dm-game": "training.studies.dm_game.study:run"}
