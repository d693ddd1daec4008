"""The result of a stage: the mean of its last rounds' rules (Polyak and Juditsky 1992), and whether they settled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from training.trainers.actor_critic.rule import Rule, mean_of_actions, mean_of_parameters

BLOCKS = 4  # of rounds. Kinks wander too far for one mean of their places, so each block keeps its own.
UNSETTLED = 0.25  # of the actions' deviation: a rule that moved further from the first block to the last
CLEAR_MOVE = 2.0  # times the noise
CLEAR_AGREEMENT = 0.6
LEAST_DEVIATION = 0.2  # that counts for that, in a space from −1 to 1, since a rule may be constant


class Round(NamedTuple):
    rule: Rule
    families: int
    kink_noise: Array  # [part]: in the kinks' step, as a mean square
    step_square: float  # the mean square of the whole step
    agreement: float  # among the steps up to this one


def _blocks(rounds: Sequence[Round]) -> tuple[list[Rule], Array]:
    """Each block's mean rule, and its families."""
    families = np.array([own.families for own in rounds], np.float64)
    blocks = np.array_split(np.arange(len(rounds)), min(BLOCKS, len(rounds)))
    rules = [mean_of_parameters([rounds[index].rule for index in block], families[block]) for block in blocks]
    return rules, np.array([families[block].sum() for block in blocks])


def mean_rule(rounds: Sequence[Round], observations: Array, hidden_noise: float) -> Rule:
    """A part of the action keeps its kinks only if they hold more signal than noise, which is Mallows' criterion.

    Their mean square is the sum of the two. The noise is what the blocks' disagreement shows, or what the rounds' steps
    imply, whichever is more.
    """
    blocks, families = _blocks(rounds)
    rule = mean_of_actions(blocks, families)
    terms = rule.terms(observations).astype(np.float64)
    to_linear = np.linalg.pinv(terms, rcond=1e-3)
    linear_part = rule.kinked_part(terms) @ to_linear
    shapes = np.array([block.kinked_part(terms) - block.kinked_part(terms) @ to_linear @ terms for block in blocks])
    shares = np.array([own.families for own in rounds]) / families.sum()
    by_steps = np.square(shares).sum() * np.median([own.kink_noise for own in rounds], axis=0)
    by_blocks = shapes.var(axis=0).mean(axis=1) / max(len(blocks) - 1, 1)
    mean_square = np.square(rule.kinked_part(terms) - linear_part @ terms).mean(axis=1)
    is_kept = (mean_square > 2 * np.maximum(hidden_noise * by_steps, by_blocks))[:, None]
    return rule._replace(
        weights=np.where(is_kept, rule.weights, rule.weights + linear_part),
        kink_weights=np.where(is_kept, rule.kink_weights, 0.0),
    )


def has_settled(rounds: Sequence[Round], observations: Array) -> bool:
    """Whether the rule moved little from the first block to the last, or no more than its steps' noise explains."""
    rules = _blocks(rounds)[0]
    first, last = (rule.actions(rule.terms(observations)).clip(-1, 1) for rule in (rules[0], rules[-1]))
    noise = 2 * np.mean([own.step_square for own in rounds]) * len(rules) / len(rounds)  # between two blocks' means
    little = UNSETTLED**2 * max(last.var(axis=1).mean(), LEAST_DEVIATION**2)
    is_on_its_way = np.mean([own.agreement for own in rounds]) > CLEAR_AGREEMENT  # its steps are then no noise
    allowed = little if is_on_its_way else max(little, CLEAR_MOVE**2 * noise)
    return bool(np.square(last - first).mean() <= allowed)
