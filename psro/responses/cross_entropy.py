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
from psro.responses.rollouts import Arena

ELITE_SHARE = 0.15
STEP = 0.2  # how far a generation moves the chances
SETTLED = 0.97  # the chance of each cell's favourite at which a search has settled
MAX_STARTS = 4
DUEL_EPISODES = 32
RUN_LENGTHS = (1, 2, 4)  # longer ones make the search settle too soon


def _draws(generator: np.random.Generator, count: int, shape: tuple[int, int, int]) -> Array:
    """Uniform draws `[timetable, row, agent, part]`. Some repeat in runs of rows, to try lasting changes."""
    draws = generator.random((count, *shape))
    renewed = generator.random(draws.shape) < 1 / generator.choice(RUN_LENGTHS, (count, 1, 1, 1))
    rows = np.arange(shape[0])[:, None, None]
    return np.take_along_axis(draws, np.maximum.accumulate(rows * renewed, axis=1), axis=1)


def _favourites(arena: Arena) -> Iterator[Changes]:
    """The likeliest timetable after each generation, from even chances until they settle or the budget is spent."""
    options = levels(arena.role)
    sizes, parts = np.array([len(own) for own in options]), np.arange(len(options))
    values = np.array([np.pad(own, (0, sizes.max() - len(own)), "edge") for own in options], float)
    offered = np.arange(sizes.max()) < sizes[:, None]
    chances = np.broadcast_to(offered / sizes[:, None], (*arena.shape, sizes.max())).copy()
    count = min(max(round(1.5 * math.sqrt(arena.task.episodes)), 12), 512, 8 * chances.size)
    keep_nothing = np.zeros(arena.shape, bool)

    def timetable(offset: Array) -> Changes:
        return Changes(keep_nothing, offset, arena.opening.slopes)

    while True:
        draws = _draws(arena.generator, count, arena.shape)
        chosen = np.minimum((draws[..., None] > chances.cumsum(axis=-1)).sum(axis=-1), sizes - 1)
        payoffs = arena.play([timetable(offset) for offset in values[parts, chosen]], 1)[:, 0]
        elite = chosen[np.argsort(-payoffs, kind="stable")[: math.ceil(ELITE_SHARE * count)]]
        chances += STEP * ((elite[..., None] == np.arange(sizes.max())).mean(axis=0) - chances)
        yield timetable(values[parts, chances.argmax(axis=-1)])
        # Where all timetables earn the same, what is still open makes no difference.
        if arena.spent or chances.max(axis=-1).mean() > SETTLED or np.ptp(payoffs) == 0:
            return


def search_timetables(task: ResponseTask) -> Trained:
    """The best timetable found within the task's budget. A search that settles with half of it left starts again."""
    arena, milestones = Arena(task, Default()), Milestones(task.episodes)
    best = None
    for _ in range(MAX_STARTS):
        for favourite in _favourites(arena):
            milestones.offer(arena.episodes, arena.policy(best or favourite))
        if best is None or arena.play([best, favourite], DUEL_EPISODES).mean(axis=1).argmax() == 1:
            best = favourite
        if arena.episodes > task.episodes / 2:
            break
    assert best is not None
    return Trained(arena.policy(best), steps=arena.steps, earlier=milestones.finish(arena.policy(best)))
