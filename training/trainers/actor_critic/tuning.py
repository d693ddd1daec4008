"""Every number that the actor-critic does not measure. Actions are in a space from −1 to 1."""

import math
from typing import NamedTuple


class Tuning(NamedTuple):
    """These are no settings of a scenario. They serve every economy."""

    trace_decay_range: tuple[float, float] = (0.5, 0.9)
    """Of λ. At 0 the slopes would trust the critic wholly, and at 1 they would rest on whole returns."""
    rows_per_unknown: float = 2.0
    """With so many telling rows for each of the critic's unknowns, λ is a half."""
    critic_inertia: float = 0.05
    """μ. It keeps values finite, and of the right sign, under a rule that lets a stock explode."""
    ridge_per_step: float = 10.0
    """ρ, the ridge on kinks, is so many times the mean square of Newton's step."""
    most_ridge: float = 0.1
    """With more, kinks could not answer a disaster in rare states, and the whole rule would have to."""
    longest_move: float = 0.04
    """Of the action in a round, in root mean square, where steps agree wholly. Slopes hold only nearby."""
    least_agreement: float = 0.0
    """The least agreement that counts for that limit."""
    exploration_per_step: float = 0.3
    """The deviation of the noise in actions, as a share of the length of Newton's step. See `pace.py`."""
    exploration_range: tuple[float, float] = (0.002, 0.1)
    """With less, float32 observations would round the curvature away."""
    hidden_noise: float = 2.5
    """The ridge shortens the noise in the kinks' steps by about this much, but not that of where they end."""
    needs_evidence_for_kinks: bool = False
    """Whether straight rules stay so until `straightness.py` refutes them. Rare disasters can hide that evidence."""
    kinks_per_round: int = 3
    """So many of the free kinks are placed in a round, so that no one round's luck places all."""
    memory: float = 0.1
    """The weight of the latest round in a running mean."""
    usual_size: float = 3.0
    """An observation, or a distance between twins, counts for less if its square is over so many times the mean."""
    freak_surprise: float = math.inf
    """If a round's temporal differences are so many times as large as usual, the step before it is taken back."""
    sampled_rows: int = 2000
    """Second moments, which only shape a step and do not aim it, are taken from so many rows."""
    iterations: int = 15
    """The most that an iterative solver takes. The next round goes on from there."""


FOR_ONE_ROLE = Tuning()
FOR_SEVERAL_ROLES = Tuning(
    # Roles that answer each other pass their noise on, so they trust the critic more, and need evidence for kinks.
    trace_decay_range=(0.5, 0.5),
    needs_evidence_for_kinks=True,
    hidden_noise=5.0,
    # Optimistic steps turn inwards only if they are long enough, so circling roles must not cut theirs for disagreeing.
    least_agreement=0.75,
    # One role must learn from its rare disasters. Among several, the step that answers one can tip all into a collapse.
    freak_surprise=3.0,
)
