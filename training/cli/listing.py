"""What `econ-env list` shows."""

import inspect
from typing import Any

import econ_env
from econ_env.catalog import ECONOMIES
from econ_env.registry import Registry
from policies.catalog import POLICIES
from psro.solvers.meta_solvers import SOLVERS
from training.experiments.reproduce import STUDIES
from training.report.page import Table
from training.scenarios.loading import locate, scenario_names
from training.trainers.catalog import TRAINERS

BUILT_IN_TRAINERS = {
    "ppo": "The built-in batched PPO.",
    "no_regret": "A chance for each action in each cell of the observation, for few fields.",
    "rllib": "RLlib, with PPO or any AlgorithmConfig. It needs the extra rllib.",
    "calvano": "Two Q-learners in pricing-v0, until they settle. For train only.",
}


def _summary(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\n")[0]


def _described(registry: Registry, name: str) -> list[str]:
    """Plug-ins are listed without being imported, so a broken one cannot break the list."""
    return [name, _summary(registry.load(name)) if name in registry.built_in else registry.references[name]]


def listing() -> list[Table]:
    groups = {
        "Economies": [_described(ECONOMIES, name) for name in econ_env.names()],
        "Scenarios": [
            [name, locate(name).read_text("utf-8").partition("\n")[0].lstrip("# ")] for name in scenario_names()
        ],
        "Policies": [_described(POLICIES, name) for name in POLICIES.names()],
        "Trainers": [[name, BUILT_IN_TRAINERS.get(name, found)] for name, found in TRAINERS.references.items()],
        "Solvers": [_described(SOLVERS, name) for name in SOLVERS.names()],
        "Studies": [_described(STUDIES, name) for name in STUDIES.names()],
    }
    return [Table(["name", "what it is"], rows, title) for title, rows in groups.items()]
