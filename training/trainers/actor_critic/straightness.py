"""Whether a straight rule falls short, by Student's test across rounds.

Kinks that an economy does not need only add noise: in `monetary-v0` they made the central bank's gain ten times as
large. So a straight rule gets kinks only once some candidate keeps explaining what no linear term can of Newton's step.
Rows of one round share their luck, and rounds do not. So each round gives one correlation for each candidate, and those
are the test's observations.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from econ_env.economy import Array
from training.trainers.actor_critic.kink_places import candidate_kinks
from training.trainers.actor_critic.natural_step import Rows

CANDIDATES = 24
FALSE_ALARMS = 0.0003  # the chance in one round, over all candidates


@dataclass
class Straightness:
    candidates: Array | None = None  # [kink, term]
    correlations: list[Array] = field(default_factory=list)  # [round][part, kink]

    def add(self, rows: Rows, newton: Array, sample: Array, generator: np.random.Generator) -> None:
        if self.candidates is None:
            self.candidates = candidate_kinks(rows.terms[:, sample].astype(np.float64), CANDIDATES, generator)
        beyond = np.maximum(self.candidates.astype(np.float32) @ rows.terms, 0)
        left = newton - (newton @ rows.fitting()) @ rows.scores
        sizes = np.sqrt(np.outer(rows.mean_square(left), rows.mean_square(beyond)))
        self.correlations.append((left * rows.weights) @ beyond.T / np.where(sizes > 0, sizes, np.inf))

    @property
    def is_refuted(self) -> bool:
        count = len(self.correlations)
        found = np.array(self.correlations)
        if count < 2 or not found.size:
            return False
        critical = special.stdtrit(count - 1, 1 - FALSE_ALARMS / (2 * found[0].size))
        return bool((np.abs(found.mean(axis=0)) > critical * found.std(axis=0, ddof=1) / np.sqrt(count)).any())
