"""A damaged structure in the days after an earthquake: the chain, with aftershocks at the Omori rate."""

import math
from dataclasses import dataclass

import numpy as np

from quakelife.common.arrays import FloatArray

_TERMS = 12  # past the longest path; the next is under 1e-13 of it


def exponentials(generators: FloatArray) -> FloatArray:
    """expm of a stack of generators. scipy's takes them one at a time, and stalls on a busy machine."""
    identity = np.eye(generators.shape[-1])
    squarings = math.ceil(math.log2(max(-4 * generators.min(), 1)))
    small, total = generators / 2**squarings, identity
    for term in range(len(identity) + _TERMS, 0, -1):
        total = identity + small @ total / term
    return np.linalg.matrix_power(total, 2**squarings)


def states_after(moves: FloatArray, state: int, shares: FloatArray) -> FloatArray:
    """P[each state], from `state`, once each of these `shares` of the sequence has passed.

    `moves` holds the off-diagonal expected transitions in the whole sequence. Time scales them all alike, so
    the matrices at different times commute, and the exponential of their integral is exact.
    """
    generator = moves - np.diag(moves.sum(axis=1))
    return np.clip(exponentials(shares[:, None, None] * generator)[:, state], 0, 1)


@dataclass(frozen=True, eq=False)
class Days:
    """One row for the end of each of the `day`s."""

    day: FloatArray
    aftershocks: FloatArray
    """Expected so far."""
    states: FloatArray
    ordinary: FloatArray
    """The failure probability, from the same state, under the site's mainshocks at their long-run rate."""

    @property
    def failure(self) -> FloatArray:
        return self.states[:, -1]

    @property
    def failure_that_day(self) -> FloatArray:
        """Given that the structure stood when the day began."""
        standing = np.append(1.0, self.states[:-1, :-1].sum(axis=1))
        left = self.states[:, :-1].sum(axis=1)
        # Whichever of failure and survival is the smaller has the digits.
        lost = np.where(self.failure < 0.5, np.diff(self.failure, prepend=0.0), standing - left)
        return np.clip(np.divide(lost, standing, out=np.ones_like(lost), where=standing > 0), 0, 1)

    def columns(self) -> dict[str, FloatArray]:
        return {
            "day": self.day,
            "expected_aftershocks": self.aftershocks,
            "failure_probability": self.failure,
            "failure_probability_that_day": self.failure_that_day,
            "ordinary_failure_probability": self.ordinary,
        }
