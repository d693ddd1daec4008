"""Ways to act in an economy: fixed rules, classical learners, networks and mixtures.

>>> import econ_env, policies
>>> economy = econ_env.make("macro-v0")
>>> played = policies.play(economy, {"central_bank": policies.make("taylor")}, episodes=10)
"""

import econ_env
from policies.basic import Constant
from policies.catalog import make, names
from policies.foreign.function import from_function
from policies.foreign.module import from_module
from policies.foreign.sb3 import from_sb3
from policies.looking import actions_at
from policies.mixture import Mixture
from policies.neural import Neural
from policies.policy import Actor, Policy, Seat
from policies.profiles import Player, players
from policies.storage import load, save
from policies.trajectories import Trajectories, play
from policies.views.gymnasium_envs import RoleEnv, RoleVectorEnv

__version__ = econ_env.__version__
__all__ = [
    "Actor",
    "Constant",
    "Mixture",
    "Neural",
    "Player",
    "Policy",
    "RoleEnv",
    "RoleVectorEnv",
    "Seat",
    "Trajectories",
    "actions_at",
    "from_function",
    "from_module",
    "from_sb3",
    "load",
    "make",
    "names",
    "play",
    "players",
    "save",
]
