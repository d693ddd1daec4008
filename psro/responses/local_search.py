"""A search over small changes to a policy: a local search, with neither gradients nor a critic.

Each round draws many edits at random, and races them on shared shocks (successive halving, Karnin et al. 2013).
Most do harm and drop out after two episodes. The best few are then tried together on fresh episodes, and kept
if they gain.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from econ_env.economy import Array
from policies.adjusted import Changes
from psro.responses.oracle import Milestones, ResponseTask, Trained
from psro.responses.rollouts import Rollouts

Edit = Callable[[Changes], None]  # works in place
Cells = tuple[slice, slice, int | slice]

HEATS = (2, 6, 24)  # episodes for each edit; a quarter of the edits go on to the next heat
FINAL_EPISODES = 32  # fresh ones, so that an edit is not kept for the luck that won it the race
EDITS_IN_A_ROUND = (8, 256)
EPISODES_PER_EDIT = 40  # of the whole budget: a round costs about 6 an edit, so there are several rounds
PATIENCE = 3  # rounds in a row without a gain, after which the search ends

# How edits are drawn. Most are narrow, since a wide one that helps somewhere usually harms elsewhere.
ONE_AGENT, ONE_PART = 0.7, 0.85  # the chances that an edit touches no other
LENGTH_EXPONENTS = (-0.3, 1.0)  # its rows are twice the table's, to such a power: one row is common, and so are all
STEP_EXPONENTS = (-2.5, -0.5)  # a continuous step is the space's width, times 10 to such a power
OVERREACH = 0.2  # of the width: new actions are drawn beyond the space and clipped, since corners are often best
# A uniform draw picks the first kind whose bound it is under, and otherwise a replacement.
TILT, TILT_IN_ONE_ROW = 0.1, 0.6  # with one row, responding to observations is most of what can change
SLIDE, RESTORE = 0.2, 0.25  # only of cells that have been edited
SHIFT_DISCRETE, SHIFT_CONTINUOUS = 0.5, 0.8


def _replace(cells: Cells, action: Array, changes: Changes) -> None:
    changes.keep[cells], changes.offset[cells] = False, action[cells[2]]


def _shift(cells: Cells, step: Array, changes: Changes) -> None:
    changes.offset[cells] += step[cells[2]]


def _restore(cells: Cells, changes: Changes) -> None:
    changes.keep[cells], changes.offset[cells] = True, 0.0


def _slide(cells: Cells, rows: int, changes: Changes) -> None:
    """Do the same a little earlier or later."""
    source = np.clip(np.arange(len(changes.keep)) - rows, 0, len(changes.keep) - 1)
    for table in (changes.keep, changes.offset):
        table[cells] = table[source][cells]


def _tilt(field: int, part: int, slope: float, pivot: float, changes: Changes) -> None:
    """Respond more to one observation, and act as before where it equals `pivot`."""
    changes.slopes[field, part] += slope
    changes.offset[..., part] -= slope * pivot


def _random_cells(rollouts: Rollouts) -> Cells:
    """Some rows, of one agent or all, in one part of the action or all."""
    generator, (rows, agents, parts) = rollouts.generator, rollouts.shape
    length = max(round((2 * rows) ** generator.uniform(*LENGTH_EXPONENTS)), 1)
    first = int(generator.integers(1 - length, rows))
    agent = int(generator.integers(agents))
    return (
        slice(max(first, 0), first + length),
        slice(agent, agent + 1) if generator.random() < ONE_AGENT else slice(None),
        int(generator.integers(parts)) if generator.random() < ONE_PART else slice(None),
    )


def _random_edit(rollouts: Rollouts, current: Changes) -> Edit:
    generator = rollouts.generator
    cells = _random_cells(rollouts)
    kind = rollouts.generator.random()
    low, high = rollouts.role.action_bounds
    discrete = bool(rollouts.role.choices)
    signs = generator.integers(2, size=len(low)) * 2.0 - 1
    step = signs if discrete else signs * (high - low) * 10 ** generator.uniform(*STEP_EXPONENTS)
    varying = np.flatnonzero(rollouts.spread > 1e-5 * np.abs(rollouts.centre))
    if kind < (TILT if rollouts.shape[0] > 1 else TILT_IN_ONE_ROW) and len(varying):
        field = int(generator.choice(varying))
        part = int(generator.integers(len(low)))
        slope = step[part] * generator.uniform(0.2, 1) / rollouts.spread[field]
        pivot = rollouts.centre[field] + rollouts.spread[field] * generator.uniform(-1, 1)
        return partial(_tilt, field, part, slope, pivot)
    edited = not current.keep[cells].all() or current.offset[cells].any()
    if edited and kind < SLIDE:
        return partial(_slide, cells, int(signs[0]))
    if edited and kind < RESTORE:
        return partial(_restore, cells)
    if kind < (SHIFT_DISCRETE if discrete else SHIFT_CONTINUOUS):
        return partial(_shift, cells, step)
    if discrete:
        return partial(_replace, cells, generator.integers(low, high + 1))
    shares = generator.uniform(-OVERREACH, 1 + OVERREACH, len(low))
    return partial(_replace, cells, np.clip(low + (high - low) * shares, low, high))


def _edited(changes: Changes, edit: Edit) -> Changes:
    result = Changes(*(array.copy() for array in changes))
    edit(result)
    return result


def _gains(rollouts: Rollouts, current: Changes, candidates: list[Changes], episodes: int) -> Array:
    payoffs = rollouts.play([current, *candidates], episodes)
    return payoffs[1:] - payoffs[0]


def _race(rollouts: Rollouts, current: Changes, count: int, care: int) -> list[Edit]:
    """The edits that seem to gain, best first. `care` multiplies the episodes."""
    edits = [_random_edit(rollouts, current) for _ in range(count)]
    totals = np.zeros(count)
    for heat, episodes in enumerate(HEATS, start=1):
        gains = _gains(rollouts, current, [_edited(current, edit) for edit in edits], care * episodes)
        totals += gains.sum(axis=1)
        hopeful = totals > 0 if heat == len(HEATS) else totals != 0  # 0 is an edit that changes nothing
        places = len(edits) if heat == len(HEATS) else max(len(edits) // 4, 2)
        best = [index for index in np.argsort(-totals, kind="stable") if hopeful[index]][:places]
        edits, totals = [edits[index] for index in best], totals[best]
        if not edits:
            break
    return edits


def _improved(rollouts: Rollouts, current: Changes, edits: list[Edit], care: int) -> Changes | None:
    """The best of the first edit, the first two, and so on, if it gains more than its standard error."""
    if not edits:
        return None
    candidates = [_edited(current, edits[0])]
    for edit in edits[1:]:
        candidates.append(_edited(candidates[-1], edit))
    gains = _gains(rollouts, current, candidates, care * FINAL_EPISODES)
    surely = gains.mean(axis=1) - gains.std(axis=1) / math.sqrt(gains.shape[1])
    return candidates[surely.argmax()] if surely.max() > 0 else None


def search_edits(task: ResponseTask) -> Trained:
    """The task's `start`, with the changes that were found to pay within the budget."""
    assert task.start is not None
    rollouts = Rollouts(task, task.start)
    milestones = Milestones(task.episodes)
    current, policy, failures = rollouts.opening, task.start, 0
    count = int(np.clip(rollouts.budget // EPISODES_PER_EDIT, *EDITS_IN_A_ROUND))
    while not rollouts.spent and failures < PATIENCE:
        milestones.offer(rollouts.episodes, policy)
        care = 1 + failures  # a failure may have been noise
        if better := _improved(rollouts, current, _race(rollouts, current, count, care), care):
            current, policy, failures = better, rollouts.policy(better), 0
        else:
            failures += 1
    return Trained(policy, steps=rollouts.steps, earlier=milestones.finish(policy))
