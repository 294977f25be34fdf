"""IDA in few runs (after Vamvatsikos and Cornell): hunt for collapse, bracket it, and fill the widest gaps."""

import math
from dataclasses import replace

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray
from quakelife.common.progress import Progress, unwatched
from quakelife.engines.interface import Engine
from quakelife.engines.responses import Responses
from quakelife.engines.sequences import ListedSequences
from quakelife.responses.demand import Demand
from quakelife.responses.ida import USUAL_TOP_G, Ida

GROWTH = 1.7
RESOLUTION = 1.1  # the ratio to which collapse is bracketed before any gap is filled
MOST_LOST = 2  # analyses that end without an answer, before a record's hunt is given up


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
