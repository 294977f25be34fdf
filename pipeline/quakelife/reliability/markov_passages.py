"""Passage matrices of a Markov chain, with every entry accurate however small.

A passage over some years is [[P, a], [0, 1]]: P holds the transition probabilities and a the mean years spent
standing. Passages multiply like P, and act on vectors of the state probabilities followed by the years stood.
scipy's `expm` is accurate only relative to the largest entry, so the series is summed here.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError

LONGEST_STEP = 0.5  # exit rate times years; short enough that a series' terms hardly cancel
_MOST_TRANSITIONS = 1e5
_STEPS_AT_ONCE = 1000


def bordered(matrices: FloatArray, *, standing: float, corner: float) -> FloatArray:
    """`matrices` with a last row and column for the years stood."""
    size = matrices.shape[-1]
    result = np.zeros((*matrices.shape[:-2], size + 1, size + 1))
    result[..., :size, :size] = matrices
    result[..., : size - 1, size] = standing
    result[..., size, size] = corner
    return result


def generator_of(moves: FloatArray) -> FloatArray:
    """Matrices of off-diagonal rates, with the diagonal that makes each row add up to 0."""
    return np.asarray(moves - np.eye(moves.shape[-1]) * moves.sum(axis=-1, keepdims=True))


def largest_exit(rates: FloatArray) -> FloatArray:
    """The largest rate at which any state is left, for each generator."""
    return -rates.diagonal(axis1=-2, axis2=-1).min(axis=-1)


def steady(rates: FloatArray, years: FloatArray) -> FloatArray:
    """One passage for each of `years`, under one generator or one each, by scaling and squaring."""
    exits = largest_exit(rates) / LONGEST_STEP
    halvings = np.maximum(np.frexp(exits)[1] + np.frexp(years)[1], 0) * (years > 0) * (exits > 0)
    passages = _series([bordered(rates, standing=1, corner=0) * np.ldexp(years, -halvings)[:, None, None]])
    shared = halvings.min()
    for done in range(halvings.max()):
        short = slice(None) if done < shared else halvings > done
        passages[short] = _squared(passages[short])
    return passages


def exponentials(rates: FloatArray, years: FloatArray) -> FloatArray:
    """expm(rates × years), for one generator or one each. scipy's takes them singly, and stalls on a busy machine."""
    return steady(rates, years)[:, :-1, :-1]


def worsening_lives(rates: FloatArray, years: float) -> tuple[FloatArray, FloatArray]:
    """P[failure by `years`] and the mean life, for many chains that have rates only above the diagonal."""
    exits, lives = rates.sum(axis=2), np.zeros(rates.shape[:2])
    ends = exponentials(generator_of(rates), np.full(len(rates), years))[:, 0]
    with np.errstate(divide="ignore", over="ignore"):  # a state with no way out lasts for ever
        for state in range(rates.shape[1] - 2, -1, -1):
            later = rates[:, state] * np.where(rates[:, state] > 0, lives, 0)
            lives[:, state] = (1 + later.sum(axis=1)) / exits[:, state]
    return ends[:, -1] / ends.sum(axis=1), lives[:, 0]


def changing(terms: list[FloatArray], years: FloatArray) -> FloatArray:
    """Passages over short steps in which the generator is Σ terms[k] s^k, as s goes from 0 to 1."""
    scaled = [
        bordered(term, standing=k == 0, corner=0) * years[:, None, None] for k, term in enumerate(terms)
    ]
    return np.maximum(_series(scaled), 0)


def repeated(vector: FloatArray, passage: FloatArray, counts: FloatArray) -> FloatArray:
    """`vector` after each of `counts` repeats of `passage`."""
    vectors = np.tile(vector, (len(counts), 1))
    while True:
        counts, odd = np.divmod(counts, 2)
        vectors[odd > 0] = vectors[odd > 0] @ passage
        if not counts.any():
            return vectors
        passage = _squared(passage)


def settled(vector: FloatArray, flows: FloatArray) -> FloatArray:
    """The limit of `vector` after endless time, under a bordered generator or a passage repeated for ever.

    Gaussian elimination that takes each pivot as the sum of the flows out, and so never subtracts. Probability
    that cannot fail stays in some standing state, and the years stood then mean nothing.
    """
    rows = np.vstack([flows[:-2], vector])
    with np.errstate(over="ignore"):  # a life too long for a float is infinite
        for state, row in enumerate(rows[:-1]):
            row[state] = 0
            if out := row[:-1].sum():
                for later in rows[state + 1 :]:
                    if later[state]:
                        later += later[state] * (row / out)
                        later[state] = 0
    return rows[-1]


def _series(coefficients: list[FloatArray]) -> FloatArray:
    """X(1), where X' = X Σ coefficients[k] s^k and X(0) = I, as a power series in s."""
    identity = np.eye(coefficients[0].shape[-1])
    latest = [coefficients[0], identity][: len(coefficients)]
    total = identity + latest[0]
    order = 1
    # Testing costs as much as a term, so test every fourth.
    while order % 4 or any((np.abs(term) > 1e-16 * np.abs(total)).any() for term in latest):
        order += 1
        term = latest[0] @ coefficients[0]
        for earlier, coefficient in zip(latest[1:], coefficients[1:], strict=False):
            term += earlier @ coefficient
        term /= order
        total += term
        latest = [term, *latest][: len(coefficients)]
    return total


def _squared(passages: FloatArray) -> FloatArray:
    squares = passages @ passages
    probabilities = squares[..., :-1, :-1]
    probabilities /= probabilities.sum(axis=-1, keepdims=True)  # else rounding doubles with each squaring
    return squares


class Schedule:
    """A chain's rates and yearly matrices by age, which carry state probabilities from one age to others."""

    def __init__(
        self,
        rates: Sequence[tuple[float, FloatArray]],
        factors: Sequence[tuple[float, float]],
        yearly: FloatArray | None,
    ) -> None:
        self._rates = _Polyline(rates)
        self._factors = _Polyline(factors)
        self._yearly = None if yearly is None else bordered(yearly, standing=0, corner=1)
        self._last_rates = factors[-1][1] * rates[-1][1]
        self.steady_from = self._year_end(max(rates[-1][0], factors[-1][0]))
        self._edges = self._step_edges() if self.steady_from else np.zeros(1)

    def advance(self, vector: FloatArray, at: float, ages: FloatArray) -> FloatArray:
        """Carries `vector` from the age `at` to each of `ages` >= `at`."""
        vectors = np.empty((len(ages), len(vector)))
        turn = max(self.steady_from, self._year_end(at))
        if at < turn:
            stops = np.minimum(ages, turn)
            edges = np.unique(np.r_[at, stops, self._edges[(self._edges > at) & (self._edges < stops.max())]])
            path = self._walk(vector, edges)
            vectors[:], vector = path[edges.searchsorted(stops)], path[-1]
        else:
            vectors[:] = vector
        later = np.flatnonzero(ages > turn)
        for first in range(0, len(later), _STEPS_AT_ONCE):
            some = later[first : first + _STEPS_AT_ONCE]
            vectors[some] = self._steady(vector, ages[some] - turn)
        return vectors

    def settle(self, vector: FloatArray) -> FloatArray:
        """Carries `vector` from age 0 through endless time."""
        if self.steady_from:
            vector = self._walk(vector, self._edges)[-1]
        if self._yearly is None:
            return settled(vector, bordered(self._last_rates, standing=1, corner=0))
        return settled(vector, self._last_year)

    @cached_property
    def _last_year(self) -> FloatArray:
        return steady(self._last_rates, np.ones(1))[0] @ self._yearly

    def _year_end(self, age: float) -> float:
        return age if self._yearly is None else float(math.ceil(age))

    def _steady(self, vector: FloatArray, years: FloatArray) -> FloatArray:
        """Carries `vector` through each of `years`, once the rates have stopped changing."""
        if self._yearly is None:
            return vector @ steady(self._last_rates, years)
        whole, rest = np.divmod(years, 1)
        vectors = repeated(vector, self._last_year, whole)
        return (vectors[:, None] @ steady(self._last_rates, rest))[:, 0]

    def _walk(self, vector: FloatArray, edges: FloatArray) -> FloatArray:
        """Carries `vector` from the first of the ages `edges` to each of the others, step by step."""
        path = [vector]
        for first in range(0, len(edges) - 1, _STEPS_AT_ONCE):
            for passage in self._passages(edges[first : first + _STEPS_AT_ONCE + 1]):
                path.append(path[-1] @ passage)
        return np.array(path)

    def _passages(self, edges: FloatArray) -> FloatArray:
        rates, rate_change = self._rates.along(edges)
        factor, factor_change = (values[:, None, None] for values in self._factors.along(edges))
        terms = [factor * rates, factor * rate_change + factor_change * rates, factor_change * rate_change]
        changes = (terms[1] != 0).any(axis=(1, 2)) | (terms[2] != 0).any(axis=(1, 2))
        years = np.diff(edges)
        result = np.empty((len(years), rates.shape[-1] + 1, rates.shape[-1] + 1))
        if changes.any():
            result[changes] = changing([term[changes] for term in terms], years[changes])
        if not changes.all():
            result[~changes] = steady(terms[0][~changes], years[~changes])
        if self._yearly is not None:
            result[edges[1:] % 1 == 0] @= self._yearly
        return result

    def _step_edges(self) -> FloatArray:
        """The knots and year ends, and between them steps short enough for a series wherever rates change."""
        year_ends = np.arange(0 if self._yearly is None else self.steady_from + 1)
        edges = np.unique(np.r_[self._rates.ages, self._factors.ages, year_ends])
        rates, rate_change = self._rates.along(edges)
        factor, factor_change = self._factors.along(edges)
        exits = np.maximum(largest_exit(rates), largest_exit(rates + rate_change))
        changes = rate_change.any(axis=(1, 2)) | (factor_change != 0)
        transitions = changes * exits * (factor + np.maximum(factor_change, 0)) * np.diff(edges)
        if transitions.sum() > _MOST_TRANSITIONS:
            raise InputError(
                f"MarkovChain: while rate_factor or aged_rates changes, the fastest state would be left "
                f"{transitions.sum():.3g} times, and the limit is {_MOST_TRANSITIONS:g}. Check that the rates "
                "are per year, or change them in jumps, by giving each age twice."
            )
        steps = np.ceil(transitions / LONGEST_STEP).astype(int)
        inner = [np.linspace(edges[i], edges[i + 1], steps[i] + 1) for i in np.flatnonzero(steps > 1)]
        return np.unique(np.concatenate([edges, *inner]))


class _Polyline:
    """Numbers or matrices, linear between their ages and constant outside."""

    def __init__(self, knots: Sequence[tuple[float, float | FloatArray]]) -> None:
        self.ages = np.array([age for age, _ in knots])
        self._values = np.array([value for _, value in knots])

    def along(self, edges: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The value just after each edge, and its change until just before the next. No knot lies between."""
        following = self.ages.searchsorted(edges[:-1], side="right")
        before, after = np.maximum(following - 1, 0), np.minimum(following, len(self.ages) - 1)
        span = np.where(after > before, self.ages[after] - self.ages[before], np.inf)
        shape = (-1,) + (1,) * (self._values.ndim - 1)
        rise = self._values[after] - self._values[before]
        passed = ((edges[:-1] - self.ages[before]) / span).reshape(shape)
        return self._values[before] + passed * rise, (np.diff(edges) / span).reshape(shape) * rise
