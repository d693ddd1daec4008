"""Finds trainers by name."""

from econ_env.registry import Registry

TRAINERS = Registry(
    "trainer",
    "econ_env.trainers",
    {
        "ppo": "training.trainers.ppo.trainer:PPO",
        "no_regret": "training.trainers.no_regret.trainer:NoRegret",
        "rllib": "training.rllib.trainer:RLlib",
        "calvano": "training.studies.small_games.trainer:Calvano",
    },
    moved={"training.ppo.trainer": "training.trainers.ppo.trainer"},
)
