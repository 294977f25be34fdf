"""Fits a twin to a pushover and a few runs of the full model, cross-validates it, and puts it in the model's place."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.digest import cache_key
from quakelife.common.messages import LARGE, InputError, notify
from quakelife.common.progress import Progress
from quakelife.common.random import uniform
from quakelife.engines.interface import Engine, ListedSequences, Responses
from quakelife.engines.opensees.push import push
from quakelife.engines.twin import DemandMap, Twin, TwinnedModel
from quakelife.responses.case import AnalysisCase
from quakelife.responses.intensity import spectrum
from quakelife.responses.runner import AnalysisRunner
from quakelife.responses.twin.curves import FIRST, LAST, Curves, Trials
from quakelife.responses.twin.errors import LARGEST_RESIDUAL, CrossValidation, TwinErrors
from quakelife.responses.twin.fit import FAMILIES, Candidate, Equivalent, Fitter, Search, Spring
from quakelife.structures.custom import CustomModel

FOLDS = 4
WIDEST_GAP = 2.6  # the ratio of one level to the last
SAME = 1.02  # levels nearer than this ratio are one
STAGES = 0.2, 0.45  # the shares of the runs after which the twin that aims them is fitted anew
ON_DAMAGED = 0.2  # of the runs
JITTER = 0.15  # in the logarithm of a scale. Where IDA curves are flat, only this tells of the scatter

PAST_FAILURE = 1.5  # times the last level: how far the twin is asked to follow the model
WINDOW = 2.0  # a peak within this factor of its aim tells of that level
SHOCKS, VALIDATION, SPRING, MAP = "twin", "twin_misses", "twin_spring", "twin_map"
FEWEST_PUSHED = 3  # steps
LEAST_USABLE = 0.5  # of the runs


def levels_of(thresholds: Sequence[float]) -> FloatArray:
    """The demands at which the twin is checked and corrected: these, and more in any wide gap."""
    ordered = sorted(thresholds)
    kept = [level for level, above in pairwise([*ordered, math.inf]) if above > SAME * level]
    if len(kept) < 3 and kept[-1] <= WIDEST_GAP * kept[0]:  # second shocks need a level to start from
        return np.geomspace(kept[0] if len(kept) > 1 else kept[0] / 2, kept[-1], 3)
    gaps = (
        np.geomspace(low, high, math.ceil(math.log(high / low, WIDEST_GAP)), endpoint=False)
        for low, high in pairwise(kept)
    )
    return np.concatenate([*gaps, kept[-1:]])


@dataclass(frozen=True, eq=False)
class Design:
    """One row a sequence. Each shock aims at a demand, and so does not depend on the site or its intensity."""

    record: IntArray
    aim: FloatArray
    stage: IntArray
    """Stage 0 is scaled by what the pushover says, and each later one by a twin of the runs before it."""
    second_record: IntArray
    """The record of the second shock, from the first one's fold; −1 for none."""
    second_aim: FloatArray
    jitter: FloatArray
    """The factors on both shocks' scales. That of the second has its direction."""
    fold: IntArray
    """The fold of the cross-validation that each record is in."""

    @classmethod
    def of(cls, levels: FloatArray, yield_displacement: float, records: int, runs: int, seed: int) -> Self:
        def draws(purpose: str, count: int) -> FloatArray:
            return uniform(seed, f"twin's {purpose}", 0, np.arange(count))

        count = runs - round(ON_DAMAGED * runs)
        fold = np.argsort(draws("folds", records)) % FOLDS
        # Failure matters most and scatters most, so it has more turns than the other levels.
        last, its_turns = len(levels) - 1, max(2, math.ceil(len(levels) / 3))
        places = np.append(np.arange(its_turns) / its_turns, (np.arange(last) + 0.5) / last)
        turns = np.append([last] * its_turns, np.arange(last))
        level = np.resize(turns[np.argsort(places, kind="stable")], count)
        record = _dealt(level, draws("records", records))
        stage = np.searchsorted(np.multiply(STAGES, runs), np.arange(count), "right")
        # Those that damage most, short of failure.
        can_follow = np.flatnonzero((stage > 0) & (level < len(levels) - 1))
        damage = np.minimum(levels[level[can_follow]] / yield_displacement, 2.0)
        followed = can_follow[np.lexsort((draws("first shocks", len(can_follow)), -damage))][: runs - count]
        second_record, second_level = np.full(count, -1), np.full(count, len(levels) - 1)
        for number in range(FOLDS):
            rows, members = followed[fold[record[followed]] == number], np.flatnonzero(fold == number)
            second_record[rows] = np.resize(members[np.argsort(draws("second", len(members)))], len(rows))
        second_level[followed[::2]] = level[followed[::2]] + 1
        jitter = np.exp(JITTER * (2 * draws("scales", 2 * count) - 1)).reshape(count, 2)
        jitter[:, 1] *= np.where(draws("polarity", count) < 0.5, 1, -1)
        return cls(record, levels[level], stage, second_record, levels[second_level], jitter, fold)


def _dealt(level: IntArray, draws: FloatArray) -> IntArray:
    """For each run, the record least used at its level; of those, least in all; and of those, least near that level."""
    uses, record = np.zeros((len(draws), level.max() + 1)), np.empty_like(level)
    for run, aimed in enumerate(level):
        nearby = uses[:, max(aimed - 1, 0) : aimed + 2].sum(axis=1)
        record[run] = np.lexsort((draws, nearby, uses.sum(axis=1), uses[:, aimed]))[0]
        uses[record[run], aimed] += 1
    return record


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
        """Whether each run counts. One that broke off does so only past failure."""
        return ~runs.lost | (runs.peak >= self.levels[-1])


def run_full_model(plan: Procedure, engine: Engine, progress: Progress) -> Responses:
    design = plan.design
    advance = progress("Full model", len(design.record) + int((design.second_record >= 0).sum()))

    def run(twin: Candidate, rows: IntArray) -> Responses:
        record = np.column_stack([design.record[rows], design.second_record[rows]])
        scale, pairs = np.zeros(record.shape), record[:, 1] >= 0
        wanted = twin.map.to_displacement(design.aim[rows])
        scale[:, 0] = plan.on_new(twin).first_reaching(wanted, record[:, 0]) * design.jitter[rows, 0]
        if pairs.any():
            jitter, aim = design.jitter[rows[pairs], 1], design.second_aim[rows[pairs]]
            first = record[pairs, 0], scale[pairs, 0]
            damaged = plan.on_damaged(twin, first, record[pairs, 1], np.sign(jitter))
            scale[pairs, 1] = jitter * damaged.first_reaching(twin.map.to_displacement(aim))
        # Rounded, so that the last bits of a fit do not decide whether a killed run can go on.
        rounded = np.array([float(f"{factor:.4g}") for factor in scale[record >= 0]])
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


def fit_twin(
    plan: Procedure, runs: Responses, progress: Progress
) -> tuple[Spring, DemandMap, CrossValidation]:
    """Cross-validate: set each run against a twin fitted without its records. The final twin is fitted to all."""
    advance, design = progress("Fitting the twin", FOLDS + 2), plan.design
    runs = runs[plan.usable(runs)]
    fitter, fold = plan.fitter(runs), design.fold[runs.record]
    advance(1)
    best = fitter.fit(np.ones(len(runs), bool))
    curves = plan.on_new(best)
    aim = np.where(runs.position, design.second_aim[runs.sequence], design.aim[runs.sequence])
    advance(1)
    compared = np.clip(runs.peak, aim / WINDOW, np.minimum(aim * WINDOW, plan.top))
    residual = np.zeros(len(runs))
    bound = np.where(runs.lost, -1, np.sign(compared - runs.peak)).astype(np.int8)
    for number in np.unique(fold):
        rows, held_out = fold == number, fitter.fit(fold != number)
        its_curves = plan.on_new(held_out)
        residual[rows] = _residuals(plan, held_out, its_curves, runs[rows], compared[rows], bound[rows])
        # What sets this twin's medians apart from the last one's is no error of the last.
        residual[rows] += its_curves.mean_capacity(held_out.map.to_displacement(aim[rows]))
        residual[rows] -= curves.mean_capacity(best.map.to_displacement(aim[rows]))
        advance(1)
    residual = np.clip(residual, -LARGEST_RESIDUAL, LARGEST_RESIDUAL)
    validation = CrossValidation(runs.sequence, runs.position, runs.record, aim, residual, bound)
    bias = TwinErrors.of(validation, plan.levels).bias(plan.levels)
    return *_corrected(plan, best, curves, bias), validation


def _residuals(
    plan: Procedure, twin: Candidate, curves: Curves, runs: Responses, compared: FloatArray, bound: np.ndarray
) -> FloatArray:
    """The logarithm of the model's intensity over the twin's, for the demands `compared`.

    Before a second shock the twin is damaged as far as the model was, as in back-to-back IDA.
    """
    wanted, scale = twin.map.to_displacement(compared), np.abs(runs.scale)
    # A bound must hold on a curve that weaves.
    near = np.select([bound < 0, bound > 0], [FIRST, LAST], scale)
    twins = curves.nearest(wanted, runs.record, near)
    if len(second := np.flatnonzero(runs.position)):
        first = runs[second - 1]
        alike = curves.nearest(twin.map.to_displacement(first.peak), first.record, first.scale)
        record, polarity = runs.record[second], np.sign(runs.scale[second])
        damaged = plan.on_damaged(twin, (first.record, alike), record, polarity)
        twins[second] = damaged.nearest(wanted[second], np.arange(len(second)), near[second])
    return np.log(scale / twins)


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
        ratio = plan.levels[level] / plan.levels[level + 1]
        moved[level] = min(moved[level], moved[level + 1] * ratio**0.25)
    knots = DemandMap(tuple((size * moved).tolist()), tuple(plan.levels.tolist()))
    return twin.spring.larger(size), knots


def put_twin_on(runner: AnalysisRunner, seed: int) -> None:
    case, store = runner.case, runner.store
    model, records = case.structure, case.records
    assert isinstance(model, CustomModel)
    levels = levels_of([*case.limits, min(model.yield_displacement, max(case.limits))])
    # Without the intensity measure: the runs are chosen by their scale factors.
    digests = [record.digest for record in records]
    key = cache_key(model, digests, levels, case.twin_runs, seed)
    runner.reuse_or(lambda: _analyse(runner, model, levels, seed), [SHOCKS, VALIDATION, SPRING, MAP], key)

    values = {name: store.column(SPRING, name)[0] for name in store.file[SPRING]}
    family, participation = int(values.pop("family")), float(values.pop("participation"))
    spring = Spring(list(FAMILIES)[family], {name: float(value) for name, value in values.items()})
    knots = DemandMap(*(tuple(store.column(MAP, name).tolist()) for name in ("displacement_m", "demand_m")))
    twinned = TwinnedModel(**vars(model), twin=Twin(spring.oscillator(), knots, participation))
    runner.case = replace(
        case,
        building=replace(case.building, structure=twinned),
        yield_sa_g=_yield_intensities(case, twinned),
        twin_errors=TwinErrors.of(store.columns(VALIDATION, CrossValidation), levels),
    )
    runner.chosen = runner.chosen.for_other(twinned, records)


def _analyse(runner: AnalysisRunner, model: CustomModel, levels: FloatArray, seed: int) -> None:
    case, store, records = runner.case, runner.store, runner.case.records
    if len(records) < FOLDS:
        raise InputError(
            f"{case.study}: a twin is checked on records that its fit has not seen, which takes at least "
            f"{FOLDS}. Give more records, or remove twin = true."
        )
    runner.announce("The twin's runs of the full model", case.twin_runs)
    pushed = push(model, PAST_FAILURE * levels[-1], cyclic=False)
    if len(pushed.monotonic.roof) <= FEWEST_PUSHED:
        raise InputError(
            f"{case.study}: a twin starts from a pushover, and the model's stops at once. See "
            "`quakelife pushover`, and mend the model or remove twin = true."
        )
    equivalent = Equivalent.of(pushed, model.damping)
    with ThreadPoolExecutor(runner.chosen.jobs) as threads:
        search = Search(equivalent, Trials.rough(equivalent.period, records), threads, seed)
        guess = search.guess.spring.oscillator()
        plan = Procedure(
            search,
            Trials(guess, records),
            model.yield_displacement,
            guess.yield_acceleration_g / spectrum(records, guess.period),
            levels,
            Design.of(levels, model.yield_displacement, len(records), case.twin_runs, seed),
        )
        runs = run_full_model(plan, runner.chosen.engine, runner.progress)
        store.append_shocks(SHOCKS, runs)
        if plan.usable(runs).mean() < LEAST_USABLE:
            raise InputError(
                f"{case.study}: no twin can be fitted, since {runner.losses(SHOCKS)} Mend the model's solver, "
                'or set non_convergence = "collapse" if that is what it means.'
            )
        spring, knots, validation = fit_twin(plan, runs, runner.progress)
    values = {"family": list(FAMILIES).index(spring.family), "participation": equivalent.participation}
    store.append(VALIDATION, validation.columns())
    store.append(SPRING, {name: np.array([value]) for name, value in (values | spring.values).items()})
    store.append(MAP, {"displacement_m": np.array(knots.displacement), "demand_m": np.array(knots.demand)})


def _yield_intensities(case: AnalysisCase, model: TwinnedModel) -> FloatArray:
    oscillator = model.twin.oscillator
    share = model.twin.map.to_displacement(model.yield_displacement) / oscillator.yield_displacement
    sa_g = spectrum(case.records, oscillator.period, oscillator.damping)
    return case.lowest_of_directions(share * oscillator.yield_acceleration_g * case.record_sa_g / sa_g)


def warn_of_twin(runner: AnalysisRunner) -> None:
    if errors := runner.case.twin_errors:
        if errors.verdict:
            notify("analysis.twin", errors.verdict, LARGE)
        otherwise = (
            "Otherwise the fit leaves it out, which makes the twin too strong if the shock was a collapse."
        )
        runner.warn_of_losses(SHOCKS, "The twin's runs of the full model", otherwise)
