"""What a profile does, found by asking its rules many times."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Role
from econ_env.exact import Decide, Play

BATCH_ROWS = 2**15  # keeps a network's hidden layers to a few megabytes
FEWEST_DRAWS = 2**12  # for a mixture's member, however light


def sampled_actions(role: Role, play: Play, rule: Decide, observations: Array) -> Array:
    """One action `[row, agent]` of each of the play's agents, at each of `observations[row, field]`."""
    seated, batches = replace(role, count=len(play.agents)), []
    for first in range(0, len(observations), BATCH_ROWS):
        seen = observations[first : first + BATCH_ROWS, None].astype(np.float32).repeat(seated.count, axis=1)
        batches.append(seated.checked(rule(seen), len(seen))[..., 0])
    return np.concatenate(batches)


def lotteries(profile: Sequence[Play]) -> Iterator[tuple[float, dict[int, Sequence[float]]]]:
    """Each outcome of the draws that agents share: its chance, and then each agent's own chances of its rules."""

    def outcomes(play: Play) -> list[tuple[float, Sequence[float]]]:
        if not play.shared or len(play.agents) == 1:
            return [(1.0, play.weights)]
        return list(zip(play.weights, np.eye(len(play.rules)).tolist(), strict=True))

    for drawn in itertools.product(*map(outcomes, profile)):
        weights = {agent: left for play, (_, left) in zip(profile, drawn, strict=True) for agent in play.agents}
        yield math.prod(chance for chance, _ in drawn), weights


def faces_a_mixture(profile: Sequence[Play], agent: int) -> bool:
    """Whether some rival of `agent` draws its rule, so that repeated play would tell the agent something."""
    return any(len(play.rules) > 1 and play.agents != (agent,) for play in profile)


class Offers(NamedTuple):
    """The distribution of one agent's bid or price, as weighted draws in rising order."""

    amounts: Array
    signals: Array  # what the agent saw when it made each
    chances: Array

    def below(self, amounts: Array, *, or_equal: bool = False) -> Array:
        """The chance of an offer below each of `amounts`."""
        places = self.amounts.searchsorted(amounts, "right" if or_equal else "left")
        return np.append(0.0, self.chances.cumsum())[places]


def offers_by_case(
    role: Role, profile: Sequence[Play], draws: int, signals: Callable[[int], Array]
) -> list[tuple[float, list[Offers]]]:
    """Cases within which the agents' offers are independent: the chance of each, and every agent's `Offers`.

    `signals(n)` gives n equally likely observations. A mixture's members share the `draws` by their weights.
    """
    samples: dict[int, list[tuple[Array, Array]]] = {agent: [] for agent in range(role.count)}
    for play in profile:
        for rule, weight in zip(play.rules, play.weights, strict=True):
            seen = signals(max(round(draws * weight), FEWEST_DRAWS))
            for agent, amounts in zip(play.agents, sampled_actions(role, play, rule, seen[:, None]).T, strict=True):
                samples[agent].append((amounts, seen))

    def pooled(agent: int, weights: Sequence[float]) -> Offers:
        members = [
            (amounts, seen, np.full(len(seen), weight / len(seen)))
            for (amounts, seen), weight in zip(samples[agent], weights, strict=True)
            if weight
        ]
        columns = [np.concatenate(column) for column in zip(*members, strict=True)]
        order = columns[0].argsort()
        return Offers(*(column[order] for column in columns))

    return [(chance, [pooled(agent, weights[agent]) for agent in samples]) for chance, weights in lotteries(profile)]
