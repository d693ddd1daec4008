"""Trainers, experiments, run folders and the command line.

>>> import training
>>> run = training.run("simulate", "skills", out="runs/first")
>>> list(run.results["simulate"]["utility"])
['household', 'firm', 'central_bank', 'government']
"""

from typing import TYPE_CHECKING

import econ_env
from econ_env.utils import lazy, shadowing

if TYPE_CHECKING:
    from training.experiments.audit import audit
    from training.experiments.benchmark import benchmark
    from training.experiments.equilibrium import find_equilibrium
    from training.experiments.estimate import estimate
    from training.experiments.impulse import impulse
    from training.experiments.optimize import optimize
    from training.experiments.run import run
    from training.experiments.sweep import sweep
    from training.interop.torchrl_env import torchrl_env
    from training.report.runs import Run, open_run
    from training.rllib.batched.algorithm import BatchedPPOConfig
    from training.rllib.checkpoints import policy_from_rllib
    from training.rllib.envs import register_envs
    from training.rllib.trainer import RLlib
    from training.runners.ray_tasks import start_ray
    from training.trainers.ppo.trainer import PPO
    from training.trainers.protocol import JointTask

__version__ = econ_env.__version__
__all__ = [
    "PPO",
    "BatchedPPOConfig",
    "JointTask",
    "RLlib",
    "Run",
    "audit",
    "benchmark",
    "estimate",
    "find_equilibrium",
    "impulse",
    "open_run",
    "optimize",
    "policy_from_rllib",
    "register_envs",
    "run",
    "start_ray",
    "sweep",
    "torchrl_env",
]

shadowing.refuse_if_shadowed("policies", "psro")
if not TYPE_CHECKING:  # a checker that saw these would accept any misspelt name
    __getattr__, __dir__ = lazy.exports(
        __name__,
        {
            "experiments.audit": ("audit",),
            "experiments.benchmark": ("benchmark",),
            "experiments.equilibrium": ("find_equilibrium",),
            "experiments.estimate": ("estimate",),
            "experiments.impulse": ("impulse",),
            "experiments.optimize": ("optimize",),
            "experiments.sweep": ("sweep",),
            "experiments.run": ("run",),
            "interop.torchrl_env": ("torchrl_env",),
            "trainers.ppo.trainer": ("PPO",),
            "runners.ray_tasks": ("start_ray",),
            "rllib.batched.algorithm": ("BatchedPPOConfig",),
            "rllib.envs": ("register_envs",),
            "rllib.checkpoints": ("policy_from_rllib",),
            "rllib.trainer": ("RLlib",),
            "report.runs": ("Run", "open_run"),
            "trainers.protocol": ("JointTask",),
        },
    )
