"""Expected loss and downtime in each step of the span, under each way to repair; and the distribution of the loss.

`ratios` and `days` have a value for each state, and 0 for the first. A value that `is_rough` is quick, and serves
only for its ratio to another.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft

from quakelife.common.arrays import BoolArray, FloatArray
from quakelife.methods.losses.earthquakes import Earthquakes, first_row
from quakelife.reliability.markov_passages import exponentials, generator_of
from quakelife.responses.lives import DAYS_IN_YEAR

_WRAP = 1e-8  # the weight of sums that wrap round the Fourier transform
_FAULT_STEPS = 63
_PARTS = 4  # of each step, for the discount


def repaired_at_once(earthquakes: Earthquakes, values: FloatArray) -> FloatArray:
    return earthquakes.from_new @ values[1:] @ earthquakes.counts


def left_in_place(earthquakes: Earthquakes, ratios: FloatArray, is_rough: bool) -> FloatArray:
    """The rise of Σ cᵢ Pᵢ(t). A rough one takes a fault as Poisson, at its rate of each age."""
    span, fault, kind, counts = earthquakes.span, earthquakes.fault, earthquakes.kind, earthquakes.counts
    moves = generator_of(earthquakes.clusters)
    if fault and not is_rough:
        weights = (kind == np.arange(len(fault.counts) + 1)[:, None]) * counts.sum(axis=1)
        totals = np.maximum(np.append(span.steady_years[-1], weights[1:].sum(axis=1)), 1e-300)
        between, *events = np.tensordot(weights / totals[:, None], moves, 1)
        states = first_row(fault.process, span, np.eye(len(ratios)) + np.array(events), between)
        return np.diff(np.maximum.accumulate(np.maximum(states @ ratios, 0)))
    rows = [np.eye(len(ratios))[0]]
    for step in exponentials(np.tensordot(counts.T, moves, 1), np.ones(counts.shape[1])):
        rows.append(rows[-1] @ step)
    return np.maximum(np.diff(np.array(rows) @ ratios), 0)


def slowly_repaired(
    earthquakes: Earthquakes, ratios: FloatArray, days: FloatArray, is_rough: bool
) -> tuple[FloatArray, FloatArray]:
    """Loss and downtime, if the structure is new `days` after the last shock that worsened its state.

    An earthquake on the new structure starts a spell of damage, which its aftershocks and any later mainshocks
    prolong. Mainshocks start spells only in the share of the time that lies outside all spells.
    """
    counts, is_poisson = earthquakes.counts, earthquakes.kind == 0
    lengths = DAYS_IN_YEAR * np.diff(earthquakes.span.ages)
    daily = np.tensordot(counts[is_poisson].T / lengths[:, None], earthquakes.clusters[is_poisson], 1)
    cost, time = _with_later_mainshocks(daily, ratios, days)
    moves, down = _through_sequence(earthquakes, days, 16 if is_rough else 256)
    ends = moves.sum(axis=1) - moves.sum(axis=2)  # how many repairs are from each state
    loss, downtime = counts * (ends @ cost.T), counts * (down[:, None] + ends @ (time - days).T)
    # A fault does not break again in its own spell.
    blocked = np.where(is_poisson[:, None], downtime.sum(axis=0), downtime[is_poisson].sum(axis=0))
    intact = 1 / (1 + blocked / lengths)
    return (intact * loss).sum(axis=0), (intact * downtime).sum(axis=0)


def _with_later_mainshocks(
    daily: FloatArray, ratios: FloatArray, days: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """By step and state just entered: the cost and the days until the structure is new, under these `daily` rates."""
    cost, time = (np.tile(values, (len(daily), 1)) for values in (ratios, days))
    for state in range(len(ratios) - 2, 0, -1):
        rates = daily[:, state]
        leaving = np.maximum(rates.sum(axis=1), 1e-200)
        stay = -np.expm1(-leaving * days[state]) / leaving
        cost[:, state] += stay * (rates * (cost - ratios[state])).sum(axis=1)
        time[:, state] = stay * (1 + (rates * time).sum(axis=1))
    return cost, time


def _through_sequence(
    earthquakes: Earthquakes, days: FloatArray, parts: int
) -> tuple[FloatArray, FloatArray]:
    """By row: the expected number of each change of state, and the downtime, in one sequence on a new structure.

    The sequence is cut into `parts` that hold equal shares of its aftershocks.
    """
    first, law = earthquakes.mainshock[:, 0], earthquakes.law
    moves = np.zeros_like(earthquakes.mainshock)
    moves[:, 0] = first
    if not law:
        return moves, first @ days
    in_part = np.triu(exponentials(generator_of(earthquakes.aftershocks), np.full(len(first), 1 / parts)), 1)
    times = np.append(0.0, law.days_at((np.arange(parts) + 0.5) / parts))
    due = times[:, None] + days  # by time of entry and state
    reach, leaving = parts * law.share_by(due), in_part.sum(axis=2)
    entered, saved = np.zeros((parts + 1, *first.shape)), np.zeros(len(first))
    entered[0] = first
    for part in range(parts):
        known = slice(part + 1)
        waiting = entered[known] * np.clip(reach[known, None] - part, 0, 1)
        states = waiting.sum(axis=0)
        states[:, 0] = 1 - states[:, 1:].sum(axis=1)
        moved, struck = states[:, :, None] * in_part, waiting * leaving
        moves += moved
        saved += np.einsum("tri,ti->r", struck, np.maximum(due[known] - times[part + 1], 0))
        entered[known] -= struck
        entered[part + 1] = moved.sum(axis=1)
    return moves, moves.sum(axis=1) @ days - saved


def above_present_values(
    earthquakes: Earthquakes,
    ratios: FloatArray,
    capped_mean: Callable[[FloatArray], FloatArray],
    is_rough: bool,
) -> tuple[FloatArray, FloatArray]:
    """Rising present values of the span's losses, and the probability of more, with every shock repaired at once.

    Losses are added on a lattice. Each state's ratio is put on it by its `capped_mean`, which keeps its mean.
    """
    span, fault, counts = earthquakes.span, earthquakes.fault, earthquakes.counts
    mean, nodes = repaired_at_once(earthquakes, ratios) @ span.discounts, 1024 if is_rough else 8192
    step = 4 * (ratios[-1] + mean) / nodes
    edges, damping = step * (np.arange(nodes) + 0.5), _WRAP ** (np.arange(nodes) / (2 * nodes))

    def transform(above: FloatArray) -> np.ndarray:
        """Of a distribution, less that of no loss at all."""
        return fft.rfft(-np.diff(above, prepend=0.0) * damping, 2 * nodes)

    def inverse(spectrum: np.ndarray) -> FloatArray:
        return -np.cumsum(fft.irfft(spectrum)[:nodes] / damping)

    by_state = transform(np.diff(capped_mean(step * np.arange(nodes + 1))) / step)
    of_mainshock, of_aftershocks = (
        np.einsum("ri,if->rf", moves[:, 0, 1:], by_state)
        for moves in (earthquakes.mainshock, earthquakes.aftershocks)
    )
    clusters = of_mainshock + (1 + of_mainshock) * np.expm1(of_aftershocks)
    within = np.diff(span.ages)[:, None] * (np.arange(_PARTS) + 0.5) / _PARTS
    growth = np.exp(np.minimum(span.discount_rate * (span.ages[:-1, None] + within), 500)).ravel()
    points = np.geomspace(edges[0], edges[-1], nodes // 4)

    def discounted(rows: BoolArray) -> np.ndarray:
        """The transform of one discounted loss from these earthquakes, times their expected number."""
        timing = np.repeat(earthquakes.from_new[rows] @ ratios[1:] @ counts[rows], _PARTS)
        above = inverse(np.einsum("r,rf->f", counts[rows].sum(axis=1), clusters[rows]))
        above = np.interp(points[:, None] * growth, edges, above, right=0.0) @ timing / (timing.sum() or 1)
        return transform(np.interp(edges, points, above))

    kind = earthquakes.kind
    total = np.expm1(discounted(kind == 0))
    if fault and fault.counts.any():
        if len(fault.counts) == 1 or is_rough:
            one = 1 + discounted(kind > 0) / counts[kind > 0].sum()
            of_fault = np.polynomial.polynomial.polyval(one, fault.how_many) - fault.how_many.sum()
        else:  # magnitudes are tied to the waits, and so to the number of earthquakes
            kinds = [kind == number for number in range(1, len(fault.counts) + 1)]
            each = np.array([1 + discounted(rows) / (counts[rows].sum() or 1) for rows in kinds])[
                ..., None, None
            ]
            process, horizon = replace(fault.process, steps=_FAULT_STEPS), span.steady_years[-1]
            of_fault = process.evolve(horizon, each, np.zeros((1, 1, 1)))[-1, :, 0, 0] - 1
        total += of_fault * (1 + total)
    return edges, np.minimum.accumulate(np.clip(inverse(total), 0, 1))
