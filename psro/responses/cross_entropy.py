"""A search over timetables: an action for each period and agent, whatever is observed.

It is the cross-entropy method (Rubinstein 1999). Each cell of the table has chances for its options. A generation
draws timetables from them, plays all on the same shocks, and moves the chances towards the best. It sees only
whole episodes' payoffs, so it does not matter how late an action pays, or through whom.
"""

import math
from collections.abc import Iterator

import numpy as np

from econ_env.action_forms import levels
from econ_env.economy import Array
from policies.adjusted import Changes
from policies.basic import Default
from psro.responses.oracle import Milestones, ResponseTask, Trained
from psro.responses.rollouts import Rollouts

ELITE_SHARE = 0.15  # of a generation: fewer would follow luck, and more would hardly select
STEP = 0.2  # how far a generation moves the chances
CONVERGED = 0.97  # the chance of each cell's favourite at which a search has converged
MAX_STARTS = 4  # a search that converges early is often at a local optimum
DUEL_EPISODES = 32  # between the results of two starts
GENERATION_PER_ROOT = 1.5  # times the root of the budget, so that more budget buys both larger generations and more
GENERATION_SIZES = (12, 512)  # two of the elite at least, and no more than one batch of worlds
DRAWS_PER_OPTION = 8  # a small table needs no more
RUN_LENGTHS = (1, 2, 4)  # longer ones make the search converge too soon


def _draws(generator: np.random.Generator, count: int, shape: tuple[int, int, int]) -> Array:
    """Uniform draws `[timetable, row, agent, part]`. Some repeat in runs of rows, to try lasting changes."""
    draws = generator.random((count, *shape))
    renewed = generator.random(draws.shape) < 1 / generator.choice(RUN_LENGTHS, (count, 1, 1, 1))
    rows = np.arange(shape[0])[:, None, None]
    return np.take_along_axis(draws, np.maximum.accumulate(rows * renewed, axis=1), axis=1)


def _favourites(rollouts: Rollouts) -> Iterator[Changes]:
    """The likeliest timetable after each generation, from even chances until they converge or the budget is spent."""
    options = levels(rollouts.role)
    sizes = np.array([len(grid) for grid in options])
    parts = np.arange(len(options))
    values = np.array([np.pad(grid, (0, sizes.max() - len(grid)), "edge") for grid in options], float)
    offered = np.arange(sizes.max()) < sizes[:, None]
    chances = np.broadcast_to(offered / sizes[:, None], (*rollouts.shape, sizes.max())).copy()
    count = round(np.clip(GENERATION_PER_ROOT * math.sqrt(rollouts.budget), *GENERATION_SIZES))
    count = min(count, DRAWS_PER_OPTION * chances.size)
    keep_nothing = np.zeros(rollouts.shape, bool)

    def timetable(offset: Array) -> Changes:
        return Changes(keep_nothing, offset, rollouts.opening.slopes)

    while True:
        draws = _draws(rollouts.generator, count, rollouts.shape)
        chosen = np.minimum((draws[..., None] > chances.cumsum(axis=-1)).sum(axis=-1), sizes - 1)
        payoffs = rollouts.play([timetable(offset) for offset in values[parts, chosen]], 1)[:, 0]
        elite = chosen[np.argsort(-payoffs, kind="stable")[: math.ceil(ELITE_SHARE * count)]]
        chances += STEP * ((elite[..., None] == np.arange(sizes.max())).mean(axis=0) - chances)
        yield timetable(values[parts, chances.argmax(axis=-1)])
        # Where all timetables earn the same, what is still open makes no difference.
        if rollouts.spent or chances.max(axis=-1).mean() > CONVERGED or np.ptp(payoffs) == 0:
            return


def search_timetables(task: ResponseTask) -> Trained:
    """The best timetable found within the task's budget. A search that converges with half of it left starts again."""
    rollouts = Rollouts(task, Default())
    milestones = Milestones(task.episodes)
    best = None
    for _ in range(MAX_STARTS):
        for favourite in _favourites(rollouts):
            milestones.offer(rollouts.episodes, rollouts.policy(best or favourite))
        if best is None or rollouts.play([best, favourite], DUEL_EPISODES).mean(axis=1).argmax() == 1:
            best = favourite
        if rollouts.episodes > task.episodes / 2:
            break
    assert best is not None
    return Trained(rollouts.policy(best), steps=rollouts.steps, earlier=milestones.finish(rollouts.policy(best)))
