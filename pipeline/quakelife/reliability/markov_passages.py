"""Passage matrices of a Markov chain, with every entry accurate however small.

A passage over some years is [[P, a], [0, 1]]: P holds the transition probabilities and a the mean years spent
standing. Passages multiply like P, and act on vectors of the state probabilities followed by the years stood.
scipy's `expm` is accurate only relative to the largest entry, so the series is summed here.
"""

import numpy as np

from quakelife.common.arrays import FloatArray

LONGEST_STEP = 0.5  # exit rate times years; short enough that a series' terms hardly cancel


def bordered(matrices: FloatArray, *, standing: float, corner: float) -> FloatArray:
    """`matrices` with a last row and column for the years stood."""
    size = matrices.shape[-1]
    result = np.zeros((*matrices.shape[:-2], size + 1, size + 1))
    result[..., :size, :size] = matrices
    result[..., : size - 1, size] = standing
    result[..., size, size] = corner
    return result


def largest_exit(rates: FloatArray) -> FloatArray:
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


def worsening_lives(rates: FloatArray, years: float) -> tuple[FloatArray, FloatArray]:
    """For many chains with rates only above the diagonal: the chance of failure by `years`, and the mean life."""
    exits, lives = rates.sum(axis=2), np.zeros(rates.shape[:2])
    ends = steady(rates - exits[..., None] * np.eye(rates.shape[1]), np.full(len(rates), years))[:, 0, :-1]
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
    """`vector` in the end, under a bordered generator or a passage repeated for ever.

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
