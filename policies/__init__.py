"""Ways to act in an economy: fixed rules, classical learners, networks and mixtures.

>>> import econ_env, policies
>>> economy = econ_env.make("macro-v0")
>>> played = policies.play(economy, {"central_bank": policies.make("taylor")}, episodes=10)
"""

from policies.basic import Constant
from policies.catalog import make, names
from policies.gym_views import RoleEnv, RoleVectorEnv
from policies.mixture import Mixture
from policies.neural import Neural
from policies.policy import Actor, Policy, Seat
from policies.profiles import Player, players
from policies.storage import load, save
from policies.trajectories import Trajectories, play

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
    "load",
    "make",
    "names",
    "play",
    "players",
    "save",
]
