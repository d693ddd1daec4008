"""Checks that copies of an outside environment give independent episodes, which every payoff and interval assumes."""

import contextlib
import random
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from econ_env.errors import InputError

EPISODES = 8

Episode = Callable[[Any, int], Iterator[bytes]]
"""Plays a few steps of an environment from a seed, with the same actions each time, and yields what it shows."""


@contextlib.contextmanager
def global_generators_kept() -> Iterator[None]:
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def _disturbed(episode: Episode, env: Any, other: Any, seed: int, keep_generators: bool) -> list[bytes]:
    """An episode of `env`, with `other` playing one of its own between the steps."""
    shown, beside = [], episode(other, seed + 1000)
    for step in episode(env, seed):
        shown.append(step)
        with global_generators_kept() if keep_generators else contextlib.nullcontext():
            next(beside, None)
    return shown


@global_generators_kept()
def check_independence(make: Callable[[], Any], episode: Episode) -> None:
    """Refuse copies that share their state or their shocks, and warn of shocks that no seed controls."""
    first, second = make(), make()
    if first.unwrapped is second.unwrapped:
        raise InputError(
            "The factory returns one shared environment. Worlds play side by side, so it must make a new one each time."
        )

    repeats = [list(episode(first, 0)) for _ in range(EPISODES)]
    if any(own != repeats[0] for own in repeats):
        if [list(episode(second, 0)) for _ in range(EPISODES)] == repeats and _starts_alike(make, episode, repeats):
            raise InputError(
                "Every new copy of the environment meets the same shocks, whatever the seed, so episodes would not "
                "be independent. Seed its generator from the seed that reset() gets."
            )
        warnings.warn(
            "The environment ignores the seed that reset() gets. Results will not repeat, and intervals will be wider.",
            stacklevel=2,
        )
        return

    alone = [list(episode(first, seed)) for seed in range(EPISODES)]

    def unmoved(keep_generators: bool) -> bool:
        return all(_disturbed(episode, first, second, seed, keep_generators) == own for seed, own in enumerate(alone))

    if not unmoved(keep_generators=True):
        raise InputError(
            "Copies of the environment share their state: playing one changes what another shows. Keep the state, "
            "and the random generator, on the instance and not on its class or in a module."
        )
    if not unmoved(keep_generators=False):
        warnings.warn(
            "The environment draws from a global random generator, so a world's shocks depend on the others in its "
            "batch, and intervals may be wrong. Give each instance a generator of its own.",
            stacklevel=2,
        )


def _starts_alike(make: Callable[[], Any], episode: Episode, repeats: list[list[bytes]]) -> bool:
    """Whether more new copies, under other seeds, go through `repeats` too. One might by chance."""
    copies = [make() for _ in range(3)]
    return all([list(episode(env, seed)) for _ in repeats] == repeats for seed, env in enumerate(copies, start=1))
