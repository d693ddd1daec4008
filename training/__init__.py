"""Trainers, experiments, run folders and the command line.

>>> import training
>>> run = training.run("compare", "skills", out="runs/first")  # doctest: +SKIP
>>> run.results["psro"]["regret"]  # doctest: +SKIP
"""

from typing import TYPE_CHECKING

from econ_env import lazy, shadowing

if TYPE_CHECKING:
    from training.auditing import audit
    from training.commands import run
    from training.ppo.trainer import PPO
    from training.ray_runner import start_ray
    from training.rllib.envs import register_envs
    from training.rllib.export import policy_from_rllib
    from training.rllib.trainer import RLlib
    from training.saved_run import Run, open_run
    from training.trainer import JointTask

__all__ = [
    "PPO",
    "JointTask",
    "RLlib",
    "Run",
    "audit",
    "open_run",
    "policy_from_rllib",
    "register_envs",
    "run",
    "start_ray",
]

shadowing.refuse_if_shadowed("policies", "psro")
__getattr__ = lazy.exports(
    __name__,
    {
        "auditing": ("audit",),
        "commands": ("run",),
        "ppo.trainer": ("PPO",),
        "ray_runner": ("start_ray",),
        "rllib.envs": ("register_envs",),
        "rllib.export": ("policy_from_rllib",),
        "rllib.trainer": ("RLlib",),
        "saved_run": ("Run", "open_run"),
        "trainer": ("JointTask",),
    },
)
