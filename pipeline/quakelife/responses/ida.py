"""Incremental dynamic analysis (IDA): every record, at rising intensities, on the new structure."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray
from quakelife.common.progress import Progress, unwatched
from quakelife.engines.interface import Engine, ListedSequences
from quakelife.engines.responses import Responses
from quakelife.responses.demand import Demand

USUAL_TOP_G = 10.0  # past the end of nearly every hazard curve, so that a new curve needs no new analysis

GROWTH = 1.7
RESOLUTION = 1.1  # the ratio to which collapse is bracketed before any gap is filled
MOST_LOST = 2  # analyses that end without an answer, before a record's hunt is given up

FAR_BEYOND = 1e6


@dataclass(frozen=True)
class IdaPlan:
    hunts: bool
    runs_per_record: int
    levels_per_doubling: int
    highest_g: float = USUAL_TOP_G
    """That the site can see."""
    ends_there: bool = False
    """Levels past it serve only a later run at another site."""
    levels_g: tuple[float, ...] = ()
    """In place of all the above."""

    def levels(self, lowest_yield_g: float) -> FloatArray:
        if self.levels_g:
            return np.array(self.levels_g)
        levels = ida_levels(lowest_yield_g, self.highest_g, self.levels_per_doubling)
        return levels[: np.searchsorted(levels, self.highest_g) + 2] if self.ends_there else levels


@dataclass(frozen=True, eq=False)
class Ida:
    """Single shocks by record and then by intensity. `record_sa_g` is each record's own, unscaled."""

    record_sa_g: FloatArray
    responses: Responses
    yield_sa_g: FloatArray | None = None
    """If given, a point of each curve. Levels that a user chose may lie far from it."""

    @property
    def sa_g(self) -> FloatArray:
        return self.responses.scale * self.record_sa_g[self.responses.record]

    def curves(self, demand: Demand) -> list[tuple[FloatArray, FloatArray]]:
        """For each record, intensities and demands from zero. An analysis that broke off counts only past failure."""
        sa_g, reached = self.sa_g, demand.reached(self.responses)
        usable = ~self.responses.lost | (reached >= demand.failure)
        rows = [usable & (self.responses.record == record) for record in range(len(self.record_sa_g))]
        curves = [np.array([np.append(0.0, sa_g[own]), np.append(0.0, reached[own])]) for own in rows]
        for record, onset in enumerate(() if self.yield_sa_g is None else self.yield_sa_g):
            if (place := np.searchsorted(curves[record][0], onset)) < curves[record].shape[1]:
                curves[record] = np.insert(
                    curves[record], place, (onset, demand.structure.yield_displacement), 1
                )
        return [(curve[0], curve[1]) for curve in curves]

    def first_reaching(self, demand: Demand, threshold: float) -> FloatArray:
        """For each record, the intensity at which its curve first does, between analyses; infinite if it never does."""
        found = np.full(len(self.record_sa_g), np.inf)
        for record, (sa_g, own) in enumerate(self.curves(demand)):
            if past := int(np.argmax(own >= threshold)):
                found[record] = np.interp(threshold, own[past - 1 : past + 1], sa_g[past - 1 : past + 1])
        return found

    def fails(self, demand: Demand, sa_g: FloatArray) -> BoolArray:
        """By record and intensity."""
        return np.array([np.interp(sa_g, *curve) >= demand.failure for curve in self.curves(demand)])

    def failing_sa_g(self, demand: Demand) -> FloatArray:
        """For each record, the lowest intensity run that failed the structure; infinite if none did."""
        return np.array(
            [sa_g[own >= demand.failure].min(initial=np.inf) for sa_g, own in self.curves(demand)]
        )


def ida_levels(lowest_yield_g: float, highest_g: float, per_doubling: int) -> FloatArray:
    """Evenly spaced in logarithm from an elastic level. A higher `highest_g` only adds levels."""
    elastic = lowest_yield_g / math.sqrt(2)
    count = math.ceil(per_doubling * math.log2(max(highest_g, USUAL_TOP_G, 8 * elastic) / elastic)) + 1
    return elastic * 2 ** (np.arange(count) / per_doubling)


def run_ida(
    engine: Engine,
    record_sa_g: FloatArray,
    levels: FloatArray,
    known: Responses | None = None,
    progress: Progress = unwatched,
) -> Ida:
    """Run the `levels` that `known`, an IDA of the same records on the first of them, does not hold."""
    parts = [] if known is None else [known]
    missing = levels[sum(map(len, parts)) // len(record_sa_g) :]
    if len(missing):
        record = np.repeat(np.arange(len(record_sa_g)), len(missing))
        scale = np.tile(missing, len(record_sa_g)) / record_sa_g[record]
        advance = progress("IDA", len(record))
        for responses in engine.run(ListedSequences.of_equal_length(record[:, None], scale[:, None])):
            parts.append(responses)
            advance(len(responses))
    responses = Responses.joined(parts)
    responses = responses[np.lexsort((responses.scale, responses.record))]
    return Ida(record_sa_g, replace(responses, sequence=np.arange(len(responses))))


def hunt_and_fill(
    engine: Engine,
    record_sa_g: FloatArray,
    yield_sa_g: FloatArray,
    demand: Demand,
    runs: int,
    progress: Progress = unwatched,
) -> Ida:
    """`runs` analyses of each record, or more if the hunt needs them. Every record takes its next one together."""
    advance, count = progress("IDA", runs * len(record_sa_g)), len(record_sa_g)
    levels, parts = dict(enumerate(yield_sa_g / 2)), []
    while levels:
        record = np.array(list(levels))
        scale = np.array(list(levels.values())) / record_sa_g[record]
        for responses in engine.run(ListedSequences.of_equal_length(record[:, None], scale[:, None])):
            parts.append(responses)
            advance(len(responses))
        done = Responses.joined(parts)
        done = done[np.lexsort((done.scale, done.record))]
        levels = {}
        for index in range(count):
            own = done[done.record == index]
            collapsed = demand.reached(own) >= demand.failure
            sa_g = own.scale * record_sa_g[index]
            if level := _next_level(sa_g, collapsed, own.lost & ~collapsed, yield_sa_g[index], runs):
                levels[index] = level
    return Ida(record_sa_g, replace(done, sequence=np.arange(len(done))))


def _next_level(
    sa_g: FloatArray, collapsed: BoolArray, lost: BoolArray, yield_sa_g: float, runs: int
) -> float | None:
    top = max(USUAL_TOP_G, 8 * yield_sa_g)
    if not collapsed.any() and lost.sum() < MOST_LOST and sa_g[-1] < top * 0.999:
        return min(GROWTH * max(sa_g[-1], yield_sa_g), top)
    if len(sa_g) >= runs:
        return None
    # Only what lies between yield and the first collapse matters; above the last answer, one gap is worth a try.
    last = (
        int(np.argmax(collapsed))
        if collapsed.any()
        else min(int(np.flatnonzero(~lost).max(initial=0)) + 1, len(sa_g) - 1)
    )
    edges = np.maximum(sa_g[: last + 1], yield_sa_g)
    widths = np.diff(np.log(edges))
    if not widths.any():
        return None
    gap = (
        len(widths) - 1
        if collapsed.any() and widths[-1] > math.log(RESOLUTION)
        else int(np.argmax(widths.round(9)))
    )
    return math.sqrt(edges[gap] * edges[gap + 1])


@dataclass(frozen=True, eq=False)
class DamageCurves:
    """Damage against intensity, for each record; straight between analyses."""

    yield_sa_g: FloatArray
    curves: list[tuple[FloatArray, FloatArray]]

    @classmethod
    def from_ida(cls, ida: Ida, demand: Demand) -> "DamageCurves":
        return cls.of(ida.curves(demand), demand.onset, demand.failure)

    @classmethod
    def of(
        cls, demands: Iterable[tuple[FloatArray, FloatArray]], at_yield: float, failure: float
    ) -> "DamageCurves":
        """From curves of intensity and demand that start at zero."""
        onsets, curves = [], []
        for sa_g, peak in demands:
            # Response is proportional to intensity up to yield, and is taken so again past the last analysis.
            sa_g, peak = np.append(sa_g, FAR_BEYOND * sa_g[-1]), np.append(peak, FAR_BEYOND * peak[-1])
            elastic = max(int(np.argmax(peak >= at_yield)) - 1, 1)
            onset = min(sa_g[elastic] * at_yield / peak[elastic], sa_g[elastic + 1])
            damage = np.maximum((peak - at_yield) / (failure - at_yield), 0)
            onsets.append(onset)
            curves.append((np.append(onset, sa_g[sa_g > onset]), np.append(0.0, damage[sa_g > onset])))
        return cls(np.array(onsets), curves)

    def at(self, sa_g: FloatArray) -> FloatArray:
        """One row a record, one column an intensity."""
        return np.array([np.interp(sa_g, *curve) for curve in self.curves])
