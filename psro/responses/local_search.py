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
from psro.responses.rollouts import Arena

Edit = Callable[[Changes], None]  # works in place
Cells = tuple[slice, slice, int | slice]

HEATS = (2, 6, 24)  # episodes for each edit; a quarter of the edits go on to the next heat
FINAL_EPISODES = 32
MAX_EDITS = 256  # in a round
PATIENCE = 3  # rounds in a row without a gain, after which the search ends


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


def _random_cells(arena: Arena) -> Cells:
    """Some rows, of one agent or all, in one part of the action or all."""
    generator, (rows, agents, parts) = arena.generator, arena.shape
    length = max(round((2 * rows) ** generator.uniform(-0.3, 1)), 1)
    first = int(generator.integers(1 - length, rows))
    agent = int(generator.integers(agents))
    return (
        slice(max(first, 0), first + length),
        slice(agent, agent + 1) if generator.random() < 0.7 else slice(None),
        int(generator.integers(parts)) if generator.random() < 0.85 else slice(None),
    )


def _random_edit(arena: Arena, current: Changes) -> Edit:
    generator, cells, kind = arena.generator, _random_cells(arena), arena.generator.random()
    (low, high), discrete = arena.role.action_bounds, bool(arena.role.choices)
    signs = generator.integers(2, size=len(low)) * 2.0 - 1
    step = signs if discrete else signs * (high - low) * 10 ** generator.uniform(-2.5, -0.5)
    varying = np.flatnonzero(arena.spread > 1e-5 * np.abs(arena.centre))
    if kind < (0.1 if arena.shape[0] > 1 else 0.6) and len(varying):
        field, part = int(generator.choice(varying)), int(generator.integers(len(low)))
        slope = step[part] * generator.uniform(0.2, 1) / arena.spread[field]
        pivot = arena.centre[field] + arena.spread[field] * generator.uniform(-1, 1)
        return partial(_tilt, field, part, slope, pivot)
    edited = not current.keep[cells].all() or current.offset[cells].any()
    if edited and kind < 0.2:
        return partial(_slide, cells, int(signs[0]))
    if edited and kind < 0.25:
        return partial(_restore, cells)
    if kind < (0.5 if discrete else 0.8):
        return partial(_shift, cells, step)
    if discrete:
        return partial(_replace, cells, generator.integers(low, high + 1))
    return partial(_replace, cells, np.clip(low + (high - low) * generator.uniform(-0.2, 1.2, len(low)), low, high))


def _edited(changes: Changes, edit: Edit) -> Changes:
    result = Changes(*(array.copy() for array in changes))
    edit(result)
    return result


def _gains(arena: Arena, current: Changes, candidates: list[Changes], episodes: int) -> Array:
    payoffs = arena.play([current, *candidates], episodes)
    return payoffs[1:] - payoffs[0]


def _race(arena: Arena, current: Changes, count: int, care: int) -> list[Edit]:
    """The edits that seem to gain, best first. `care` multiplies the episodes."""
    edits = [_random_edit(arena, current) for _ in range(count)]
    totals = np.zeros(count)
    for heat, episodes in enumerate(HEATS, start=1):
        gains = _gains(arena, current, [_edited(current, edit) for edit in edits], care * episodes)
        totals += gains.sum(axis=1)
        hopeful = totals > 0 if heat == len(HEATS) else totals != 0  # 0 is an edit that changes nothing
        places = len(edits) if heat == len(HEATS) else max(len(edits) // 4, 2)
        best = [index for index in np.argsort(-totals, kind="stable") if hopeful[index]][:places]
        edits, totals = [edits[index] for index in best], totals[best]
        if not edits:
            break
    return edits


def _improved(arena: Arena, current: Changes, edits: list[Edit], care: int) -> Changes | None:
    """The best of the first edit, the first two, and so on, if it gains more than its standard error."""
    if not edits:
        return None
    candidates = [_edited(current, edits[0])]
    for edit in edits[1:]:
        candidates.append(_edited(candidates[-1], edit))
    gains = _gains(arena, current, candidates, care * FINAL_EPISODES)
    surely = gains.mean(axis=1) - gains.std(axis=1) / math.sqrt(gains.shape[1])
    return candidates[surely.argmax()] if surely.max() > 0 else None


def search_edits(task: ResponseTask) -> Trained:
    """The task's `start`, with the changes that were found to pay within the budget."""
    assert task.start is not None
    arena, milestones = Arena(task, task.start), Milestones(task.episodes)
    current, policy, failures = arena.opening, task.start, 0
    count = min(max(task.episodes // 40, 8), MAX_EDITS)
    while not arena.spent and failures < PATIENCE:
        milestones.offer(arena.episodes, policy)
        care = 1 + failures  # a failure may have been noise
        if better := _improved(arena, current, _race(arena, current, count, care), care):
            current, policy, failures = better, arena.policy(better), 0
        else:
            failures += 1
    return Trained(policy, steps=arena.steps, earlier=milestones.finish(policy))
