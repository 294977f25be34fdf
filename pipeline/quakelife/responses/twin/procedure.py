"""From a pushover and a budget of runs to a corrected twin and its errors."""

from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.progress import Progress
from quakelife.engines.interface import Engine
from quakelife.engines.responses import Responses
from quakelife.engines.sequences import ListedSequences
from quakelife.responses.twin.curves import FIRST, LAST, Curves
from quakelife.responses.twin.design import FOLDS, Design
from quakelife.responses.twin.errors import LARGEST_MISS, Misses, TwinErrors
from quakelife.responses.twin.fit import Candidate, Fitter, Search
from quakelife.responses.twin.springs import Spring
from quakelife.responses.twin.trials import Trials
from quakelife.structures.twin import DemandMap

PAST_FAILURE = 1.5  # times the last level: how far the twin is asked to follow the model
WINDOW = 2.0  # a peak within this factor of its aim tells of that level


@dataclass(frozen=True, eq=False)
class Procedure:
    search: Search
    trials: Trials
    yield_displacement: float
    unit: FloatArray
    """By record, the scale that about yields the model."""
    levels: FloatArray
    design: Design

    @property
    def top(self) -> float:
        return PAST_FAILURE * float(self.levels[-1])

    def fitter(self, runs: Responses) -> Fitter:
        return Fitter(self.search, runs, self.yield_displacement, self.top)

    def on_new(self, twin: Candidate) -> Curves:
        return Curves.of(self.trials, twin.spring.oscillator(), np.arange(len(self.unit)), self.unit)

    def on_damaged(
        self, twin: Candidate, first: tuple[IntArray, FloatArray], record: IntArray, polarity: FloatArray
    ) -> Curves:
        return Curves.of(self.trials, twin.spring.oscillator(), record, polarity * self.unit[record], first)

    def usable(self, runs: Responses) -> BoolArray:
        """An analysis that broke off counts only past failure."""
        return ~runs.lost | (runs.peak >= self.levels[-1])


def run_full_model(plan: Procedure, engine: Engine, progress: Progress) -> Responses:
    design = plan.design
    advance = progress("Full model", len(design.record) + int((design.second_record >= 0).sum()))

    def run(twin: Candidate, rows: IntArray) -> Responses:
        record = np.column_stack([design.record[rows], design.second_record[rows]])
        scale, pairs = np.zeros(record.shape), record[:, 1] >= 0
        scale[:, 0] = plan.on_new(twin).first_reaching(
            twin.map.to_displacement(design.aim[rows]), record[:, 0]
        )
        scale[:, 0] *= design.jitter[rows, 0]
        if pairs.any():
            jitter, aim = design.jitter[rows[pairs], 1], design.second_aim[rows[pairs]]
            damaged = plan.on_damaged(
                twin, (record[pairs, 0], scale[pairs, 0]), record[pairs, 1], np.sign(jitter)
            )
            scale[pairs, 1] = jitter * damaged.first_reaching(twin.map.to_displacement(aim))
        # Rounded, so that the last bits of a fit do not decide whether a killed run can go on.
        rounded = np.array([float(f"{own:.4g}") for own in scale[record >= 0]])
        parts = []
        for part in engine.run(ListedSequences(1 + pairs, record[record >= 0], rounded)):
            parts.append(replace(part, sequence=rows[part.sequence]))
            advance(len(part))
        return Responses.joined(parts)

    runs, twin = Responses.none(), plan.search.guess
    for stage in np.unique(design.stage):
        if (usable := plan.usable(runs)).any():
            twin = plan.fitter(runs).fit(usable)
        runs = Responses.joined([runs, run(twin, np.flatnonzero(design.stage == stage))])
    return runs


def fit_twin(plan: Procedure, runs: Responses, progress: Progress) -> tuple[Spring, DemandMap, Misses]:
    """Each run is set against a twin that was fitted without its records. The last twin is fitted to all."""
    advance, design = progress("Fitting the twin", FOLDS + 2), plan.design
    runs = runs[plan.usable(runs)]
    fitter, fold = plan.fitter(runs), design.fold[runs.record]
    advance(1)
    best = fitter.fit(np.ones(len(runs), bool))
    curves = plan.on_new(best)
    aim = np.where(runs.position, design.second_aim[runs.sequence], design.aim[runs.sequence])
    advance(1)
    compared, miss = np.clip(runs.peak, aim / WINDOW, np.minimum(aim * WINDOW, plan.top)), np.zeros(len(runs))
    bound = np.where(runs.lost, -1, np.sign(compared - runs.peak)).astype(np.int8)
    for own in np.unique(fold):
        rows, blind = fold == own, fitter.fit(fold != own)
        its_curves = plan.on_new(blind)
        miss[rows] = _misses(plan, blind, its_curves, runs[rows], compared[rows], bound[rows])
        # What sets this twin's medians apart from the last one's is no error of the last.
        miss[rows] += its_curves.mean_capacity(blind.map.to_displacement(aim[rows]))
        miss[rows] -= curves.mean_capacity(best.map.to_displacement(aim[rows]))
        advance(1)
    misses = Misses(
        runs.sequence, runs.position, runs.record, aim, np.clip(miss, -LARGEST_MISS, LARGEST_MISS), bound
    )
    return *_corrected(plan, best, curves, TwinErrors.of(misses, plan.levels).bias(plan.levels)), misses


def _misses(
    plan: Procedure, twin: Candidate, curves: Curves, runs: Responses, compared: FloatArray, bound: np.ndarray
) -> FloatArray:
    """The logarithm of the model's intensity over the twin's, for the demands `compared`.

    Before a second shock the twin is damaged as far as the model was, as in back-to-back IDA.
    """
    wanted, scale = twin.map.to_displacement(compared), np.abs(runs.scale)
    # A bound must hold on a curve that weaves.
    near = np.select([bound < 0, bound > 0], [FIRST, LAST], scale)
    own = curves.nearest(wanted, runs.record, near)
    if len(second := np.flatnonzero(runs.position)):
        first = runs[second - 1]
        alike = curves.nearest(twin.map.to_displacement(first.peak), first.record, first.scale)
        damaged = plan.on_damaged(
            twin, (first.record, alike), runs.record[second], np.sign(runs.scale[second])
        )
        own[second] = damaged.nearest(wanted[second], np.arange(len(second)), near[second])
    return np.log(scale / own)


def _corrected(
    plan: Procedure, twin: Candidate, curves: Curves, bias: FloatArray
) -> tuple[Spring, DemandMap]:
    """A larger oscillator moves every median alike, even where the curves are flat. The map does the rest."""
    displacement, size = twin.map.to_displacement(plan.levels), float(np.exp(bias[-1]))
    wanted = curves.mean_capacity(displacement) + bias - bias[-1]
    grid = np.union1d(np.geomspace(displacement[0] / 8, displacement[-1], 200), displacement)
    moved = np.exp(np.interp(wanted, curves.mean_capacity(grid), np.log(grid)))
    moved[-1] = displacement[-1]
    for level in range(len(moved) - 2, -1, -1):  # no state may vanish
        moved[level] = min(
            moved[level], moved[level + 1] * (plan.levels[level] / plan.levels[level + 1]) ** 0.25
        )
    knots = DemandMap(tuple((size * moved).tolist()), tuple(plan.levels.tolist()))
    return twin.spring.larger(size), knots
