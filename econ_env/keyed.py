"""Keyed randomness: every draw is a pure function of a 64-bit key and a counter.

A key follows from (seed, episode, purpose), so a draw does not depend on the batch that it is made in, on
the order of work or on a restart. The hash is the SplitMix64 finaliser (Steele, Lea and Flood 2014).
"""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from econ_env.errors import InputError
from econ_env.utils.jit import kernel

Keys = NDArray[np.uint64]


@kernel
def subkey(key: Any, counter: Any) -> Any:
    """An independent key for each `counter`."""
    z = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def uniform(key: Any, counter: int) -> float:
    """A draw from the open interval (0, 1)."""
    return (np.int64(subkey(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def normal(key: Any, counter: int) -> float:
    """A standard normal draw, by the Box-Muller transform."""
    pair = subkey(key, counter)
    return math.sqrt(-2.0 * math.log(uniform(pair, 0))) * math.cos(2.0 * math.pi * uniform(pair, 1))


@kernel
def _subkeys(keys: Keys, counters: Keys) -> Keys:
    result = np.empty((keys.size, counters.size), np.uint64)
    for row in range(keys.size):
        for column in range(counters.size):
            result[row, column] = subkey(keys[row], counters[column])
    return result


@kernel
def _uniforms(keys: Keys, step: int, size: int) -> NDArray[np.float64]:
    result = np.empty((keys.size, size))
    for row in range(keys.size):
        for column in range(size):
            result[row, column] = uniform(keys[row], step * size + column)
    return result


def uniforms(keys: Keys, step: int, size: int) -> NDArray[np.float64]:
    """Uniform draws from (0, 1) that depend on their key and step alone.

    Parameters
    ----------
    keys
        An array of keys, of any shape.
    step
        Each gives new draws. It is usually the period.
    size
        How many draws for each key.

    Returns
    -------
    array
        The shape of `keys`, with a last axis of `size`.

    Examples
    --------
    >>> import econ_env
    >>> econ_env.uniforms(econ_env.episode_keys(0, 5), step=0, size=3).shape
    (5, 3)
    """
    return _uniforms(keys.ravel(), step, size).reshape(*keys.shape, size)


def normals(keys: Keys, step: int, size: int) -> NDArray[np.float64]:
    """Standard normal draws that depend on their key and step alone.

    They are the normal quantiles of `uniforms` with the same arguments.

    Parameters
    ----------
    keys, step, size
        As for `uniforms`.

    Returns
    -------
    array
        The shape of `keys`, with a last axis of `size`.

    Examples
    --------
    >>> import econ_env
    >>> econ_env.normals(econ_env.episode_keys(0, 5), step=0, size=3).shape
    (5, 3)
    """
    from scipy.special import ndtri  # here, since SciPy is slow to load

    return ndtri(uniforms(keys, step, size))


def subkeys(keys: Keys, counters: ArrayLike) -> Keys:
    """One new key for each key and counter, along a new last axis."""
    counters = np.asarray(counters, np.uint64)
    return _subkeys(keys.ravel(), counters).reshape(*keys.shape, counters.size)


def derive_seed(*labels: int | str) -> int:
    """A 63-bit seed for one purpose, as in `derive_seed(seed, "audit", "firm")`."""
    digest = hashlib.blake2b("\x1f".join(map(str, labels)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


def derive(keys: Keys, *purpose: int | str) -> Keys:
    """Keys of the same shape whose draws are independent of those of `keys`."""
    return np.ascontiguousarray(subkeys(keys, [derive_seed(*purpose)])[..., 0])


def episode_keys(seed: int, episodes: int | ArrayLike) -> Keys:
    """The keys of a seed's episodes. A key fixes all chance in one world.

    Parameters
    ----------
    seed
        A whole number, 0 or more.
    episodes
        How many, from the first on; or a list of their numbers.

    Returns
    -------
    array of uint64
        A key for each episode, for `Economy.reset`.

    Examples
    --------
    >>> import econ_env
    >>> bool(econ_env.episode_keys(0, 10)[7] == econ_env.episode_keys(0, [7])[0])
    True
    """
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"A seed is a whole number, 0 or more, not {seed!r}.")
    numbers = np.arange(episodes) if isinstance(episodes, int | np.integer) else episodes
    return subkeys(np.array([derive_seed(int(seed))], np.uint64), numbers)[0]
