"""The steps of the classifier system. Line numbers are those of the paper's pseudo-code."""

from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, normal, subkey, uniform
from econ_env.utils.jit import kernel

LEVELS = 26  # no wealth, and then steps of 1/4 that are centred on 0, 1/4, ..., 6
RULES = 10
BITS = 8
ALL_IN = 2**BITS - 1
BREEDING_JITTER = 0.05  # standard deviation, as a share of the interval
MAX_MATINGS = 10_000  # without mutation, every offspring may be a duplicate


class Settings(NamedTuple):
    learning_rate: float
    pay_in_advance: bool
    discount: float
    tax: float
    breeding_interval: float
    crossover: float
    mutation: float


class Systems(NamedTuple):
    """A row for each trader. A rule bids the share `gene / ALL_IN` of wealth."""

    keys: Keys
    genes: Array  # [row, level, rule]
    strengths: Array  # [row, level, rule]
    visits: Array  # [row, level]: since the last breeding
    jitter: Array  # [row, level]: a standard normal draw that moves the next breeding
    winner: Array  # [row, 2]: the level and the rule that acted last
    predecessor: Array  # [row, 2]: those that acted before; the level is -1 if none did
    bucket: Array  # [row]: the winner's payment
    balance: Array  # [row]: the predecessor's reward less its payment, where they are not yet booked


def new_systems(keys: Keys, initial_strength: float) -> Systems:
    """Lines 2 to 16: rules that bid a tenth, two tenths and so on. With no wealth there is one, which bids 0."""
    rows = len(keys)
    genes = np.tile(np.floor(ALL_IN * np.arange(1, RULES + 1) / RULES + 0.5).astype(np.uint8), (rows, LEVELS, 1))
    genes[:, 0] = 0
    visits, jitter = np.zeros((2, rows, LEVELS))
    winner, predecessor = np.full((2, rows, 2), -1)
    strengths = np.full(genes.shape, initial_strength)
    return Systems(keys, genes, strengths, visits, jitter, winner, predecessor, np.zeros(rows), np.zeros(rows))


@kernel
def level_of(wealth: Any) -> Any:
    """Lines 54 to 57."""
    return (wealth > 0) * (1 + np.searchsorted(np.arange(0.125, 6.0, 0.25), wealth, side="right"))


@kernel
def auction(strengths: Array, noise: float, tremble: float, key: Any) -> int:
    """Lines 58 to 65. Offers are strengths, rescaled so that the mean is 1/2 and the best is 1, plus noise."""
    mean = strengths.mean()
    lead = strengths.max() - mean
    winner, highest = -1, -np.inf
    for rule in range(RULES):
        offer = 0.5 + (0.5 * (strengths[rule] - mean) / lead if lead > 1e-12 else 0.0) + noise * normal(key, rule)
        if offer > highest and uniform(key, RULES + rule) >= tremble:
            winner, highest = rule, offer
    return winner if winner >= 0 else int(RULES * uniform(key, 2 * RULES))


@kernel
def roulette(strengths: Array, draw: float) -> int:
    remaining = draw * strengths.sum()
    for rule in range(RULES - 1):
        remaining -= strengths[rule]
        if remaining < 0:
            return rule
    return RULES - 1


@kernel
def offspring(mother: np.int64, father: np.int64, settings: Settings, key: Any) -> np.int64:
    """Lines 70 to 79. Parents are drawn alike, so taking the mother's leading bits favours neither child."""
    gene = mother
    if uniform(key, BITS) < settings.crossover:
        tail = (1 << (1 + int((BITS - 1) * uniform(key, BITS + 1)))) - 1
        gene = (mother & ~tail) | (father & tail)
    for bit in range(BITS):
        if uniform(key, bit) < settings.mutation:
            gene ^= 1 << bit
    return gene


@kernel
def breed(genes: Array, strengths: Array, settings: Settings, key: Any) -> None:
    """Lines 67 to 82: a new rule, unlike all the others, replaces the weakest."""
    for mating in range(MAX_MATINGS):
        own = subkey(key, mating)
        mother, father = roulette(strengths, uniform(own, 0)), roulette(strengths, uniform(own, 1))
        gene = offspring(np.int64(genes[mother]), np.int64(genes[father]), settings, subkey(own, 2))
        if gene not in genes:
            weakest = strengths.argmin()
            genes[weakest], strengths[weakest] = gene, (strengths[mother] + strengths[father]) / 2
            return


@kernel(inline="always")
def settle(systems: Systems, settings: Settings, row: int, utility: float) -> None:
    """Lines 35 to 37: the winner's reward, the bucket brigade, and the tax."""
    level, rule = systems.winner[row]
    earlier_level, earlier_rule = systems.predecessor[row]
    if earlier_level >= 0:
        systems.strengths[row, earlier_level, earlier_rule] += (
            systems.balance[row] + settings.discount * systems.bucket[row]
        )
    if settings.pay_in_advance:
        systems.strengths[row, level, rule] += settings.learning_rate * utility
    else:
        systems.balance[row] = settings.learning_rate * utility - systems.bucket[row]
    for taxed in range(RULES):
        systems.strengths[row, level, taxed] *= 1.0 - settings.tax
    systems.predecessor[row, 0], systems.predecessor[row, 1] = level, rule


@kernel(inline="always")
def breed_if_due(systems: Systems, settings: Settings, row: int, key: Any) -> None:
    """Lines 46 to 49."""
    level = systems.winner[row, 0]
    systems.visits[row, level] += 1
    due = settings.breeding_interval * (1.0 + BREEDING_JITTER * systems.jitter[row, level])
    if level > 0 and systems.visits[row, level] >= due:
        breed(systems.genes[row, level], systems.strengths[row, level], settings, subkey(key, 0))
        systems.visits[row, level], systems.jitter[row, level] = 0, normal(key, 1)


@kernel
def act(
    systems: Systems, settings: Settings, wealth: Array, rewards: Array, period: int, noise: float, tremble: float
) -> Array:
    """Learn from last period's `rewards`, then hold this period's auction. The result is the shares bid."""
    shares, levels = np.empty(len(wealth)), level_of(wealth)
    for row, level in enumerate(levels):
        key = subkey(systems.keys[row], period)
        if period > 0:
            settle(systems, settings, row, rewards[row])
            breed_if_due(systems, settings, row, subkey(key, 0))
        rule = auction(systems.strengths[row, level], noise, tremble, subkey(key, 1)) if level > 0 else 0
        systems.winner[row, 0], systems.winner[row, 1] = level, rule
        systems.bucket[row] = settings.learning_rate * systems.strengths[row, level, rule]
        if settings.pay_in_advance:
            systems.strengths[row, level, rule] -= systems.bucket[row]
        shares[row] = systems.genes[row, level, rule] / ALL_IN
    return shares
