"""The believers that are compared, and their mean utility in nine worlds."""

from functools import partial

import numpy as np

import econ_env
import policies
from econ_env.economy import Array
from policies.beliefs.adp import ADPBeliever
from policies.beliefs.optimal import BeliefsOptimal
from policies.beliefs.search import SearchingBeliever
from policies.policy import Policy
from training.runners.progress import Bars
from training.storage.keeping import Keep, unkept

CHANCES = np.arange(1, 10) / 10
OMITTED = 30  # periods of learning that the mean leaves out
TWO, THREE = "two worlds", "three levels"
RESTARTED, INHERITED, UNFITTED = "ADP", "ADP, inherited fit", "ADP that never fits"
UTILITY_BASIS = f"{INHERITED}, utility basis"

Utilities = dict[str, Array]  # by case: mean utility [chance, dynasty]


def cases() -> dict[str, Policy]:
    """The thesis's four, its correct beliefs, other readings of its ADP, and one that keeps its initial weights."""
    return {
        "best policy": BeliefsOptimal(),
        "correct, search": SearchingBeliever(beliefs="correct"),
        f"{TWO}, search": SearchingBeliever(beliefs="two_worlds"),
        f"{THREE}, search": SearchingBeliever(beliefs="three_levels"),
        f"correct, {RESTARTED}": ADPBeliever(beliefs="correct"),
        f"{TWO}, {RESTARTED}": ADPBeliever(beliefs="two_worlds"),
        f"{THREE}, {RESTARTED}": ADPBeliever(beliefs="three_levels"),
        f"{THREE}, {UNFITTED}": ADPBeliever(beliefs="three_levels", initial_gain=0, rounds=1, paths=1),
        f"{TWO}, {INHERITED}": ADPBeliever(beliefs="two_worlds", inherit_fit=True),
        f"{THREE}, {INHERITED}": ADPBeliever(beliefs="three_levels", inherit_fit=True),
        f"{TWO}, {UTILITY_BASIS}": ADPBeliever(inherit_fit=True, basis="utility"),
    }


def _mean_utilities(economy: econ_env.Economy, policy: Policy, seed: int) -> Array:
    return policies.play(economy, {"saver": policy}, seed=seed)["saver", "reward"][0, OMITTED:].mean(axis=0)


def measure(seed: int, dynasties: int, return_at_birth: bool, bars: Bars, keep: Keep = unkept) -> Utilities:
    """Equation 3.20 for each dynasty. Every case meets the same returns."""
    utilities = {label: np.empty((len(CHANCES), dynasties)) for label in cases()}
    title = f"Believers {'with' if return_at_birth else 'without'} a return at birth"
    with bars.bar(title, len(CHANCES) * len(utilities)) as advance:
        for place, chance in enumerate(CHANCES):
            savers = {"count": dynasties}
            economy = econ_env.make("beliefs-v0", good_chance=chance, return_at_birth=return_at_birth, savers=savers)
            for label, policy in cases().items():
                work = partial(_mean_utilities, economy, policy, seed)
                utilities[label][place] = keep(f"{return_at_birth}/{chance}/{label}", work)
                advance(1)
    return utilities
