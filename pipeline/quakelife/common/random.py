"""Random numbers addressed by seed, stream and position, so that none depends on the order of the work."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.digest import digest

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def uniform(seed: int, purpose: str, stream: ArrayLike, position: ArrayLike) -> FloatArray:
    """Uniform numbers on the open interval (0, 1). Each stream is a SplitMix64 sequence with a seed of its own.

    numpy's generators cannot jump to a different position in each of many streams at once.
    """
    key = np.uint64(int(digest(seed, purpose)[:16], 16))
    bits = splitmix64(splitmix64(key, stream), position)
    return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52


def splitmix64(state: ArrayLike, position: ArrayLike) -> NDArray[np.uint64]:
    """Output number `position`, from 0, of the generator of Steele, Lea and Flood that starts at `state`."""
    bits = np.asarray(state, np.uint64) + (np.atleast_1d(position).astype(np.uint64) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def resample_counts(count: int, resamples: int, seed: int) -> Iterator[FloatArray]:
    """How often each of `count` things is drawn, in each resample."""
    generator = np.random.default_rng(seed)
    for _ in range(resamples):
        yield np.bincount(generator.integers(count, size=count), minlength=count).astype(float)


def resample_records(recording: IntArray, resamples: int, seed: int) -> Iterator[FloatArray]:
    """How often each record's `recording` is drawn. One has no resamples: an interval of no width is no certainty."""
    count = int(recording.max(initial=0)) + 1
    return (counts[recording] for counts in resample_counts(count, resamples if count > 1 else 0, seed))
