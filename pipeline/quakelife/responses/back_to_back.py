"""Back-to-back IDA: damage the structure with one record, then find what intensity of another worsens it."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field
from scipy import special

from quakelife.common.arrays import BoolArray, Columns, FloatArray, IntArray
from quakelife.common.progress import Progress, unwatched
from quakelife.common.random import uniform
from quakelife.common.schema import AnyCase, Table, any_case
from quakelife.engines.interface import Engine, Responses
from quakelife.hazard.curve import HazardCurve
from quakelife.responses.demand import Demand
from quakelife.responses.two_shocks import Brackets, dealt_records, find_crossings, ladder, run_pairs

_TARGETS = {"site": None, "floor": 0.0, "middle": 0.5, "top": 1.0}

LEVELS_PER_DOUBLING = 4
HALVINGS = 3  # leave a capacity within 2.4 % before it is interpolated
TARGET_HALVINGS = 12  # on the new structure, whose analyses are few and make the damaged models
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fall evenly between whole numbers, however many are taken
SHOCKS_PER_CURVE = 44  # about what a search on a damaged model takes, counting the first shock each time


def _target_fraction(value: object) -> object:
    if isinstance(word := any_case(value), str) and word not in _TARGETS:
        raise ValueError(
            f"{value!r} is no place in a state. Give {', '.join(_TARGETS)}, or a fraction from 0 to 1."
        )
    return _TARGETS[word] if isinstance(word, str) else value


Target = Annotated[
    Annotated[float, Field(ge=0, le=1)] | None,
    BeforeValidator(_target_fraction, json_schema_input_type=float | str),
]


class BackToBackKeys(Table):
    target: Target = None
    """Where in a state the first shock of back-to-back IDA leaves the structure. By default `site`: anywhere, as
    often as the site does. The papers take one place: `floor`, `middle`, `top` or a fraction. Beside `[responses]`
    it serves the energy model, and is `middle` by default."""
    fragility_fit: Annotated[Literal["rate", "likelihood"], AnyCase] = "rate"
    """The median of each lognormal: the one that keeps the analyses' own rate at this site, or the likeliest, as
    in the papers."""
    second_records: int | None = Field(default=None, ge=1)
    """Run only this many on each damaged model, dealt so that all have an even share. By default, all."""
    both_polarities: bool = True
    """If false, each second record gets one polarity at random."""


@dataclass(frozen=True)
class Plan:
    """State `i` begins at the displacement `thresholds[i - 1]`; `target` is a fraction of its band.

    Without a target, the first shocks are spread over all the intensities that leave the structure in the state.
    """

    thresholds: tuple[float, ...]
    target: float | None
    yield_sa_g: float
    second_records: int
    polarities: int
    seed: int

    def expected_shocks(self, records: int) -> int:
        damaged = records * (len(self.thresholds) - 1)
        return (damaged * self.second_records * self.polarities + 2 * records) * SHOCKS_PER_CURVE


@dataclass(frozen=True, eq=False)
class Curves(Columns):
    """One row an IDA curve. On the new structure the state is 0, `first_record` −1 and `first_sa_g` 0."""

    initial_state: IntArray
    first_record: IntArray
    first_sa_g: FloatArray
    record: IntArray
    polarity: IntArray


@dataclass(frozen=True, eq=False)
class Capacities(Columns):
    """The intensity at which a curve first enters `state` or worse; if not `reached`, the highest tried."""

    curve: IntArray
    state: IntArray
    sa_g: FloatArray
    reached: BoolArray


@dataclass(frozen=True, eq=False)
class BackToBack:
    """`shocks` holds the last shock of every analysis, with its curve as `sequence`, by curve and intensity."""

    curves: Curves
    capacities: Capacities
    shocks: Responses
    reached: FloatArray
    """The demand after each of the `shocks`."""


def run_back_to_back(
    engine: Engine, record_sa_g: FloatArray, plan: Plan, demand: Demand, progress: Progress = unwatched
) -> BackToBack:
    thresholds, count = np.array(plan.thresholds), len(record_sa_g)
    advance, shocks, demands = progress("Back-to-back IDA", plan.expected_shocks(count)), [], []

    def search(curves: Curves, wanted: FloatArray, halvings: int, first_curve: int) -> Brackets:
        def analyse(curve: IntArray, sa_g: FloatArray) -> tuple[FloatArray, BoolArray]:
            last, reached = run_pairs(engine, curves[curve], sa_g, record_sa_g, demand)
            advance((last.position + 1).sum())
            shocks.append(replace(last, sequence=first_curve + curve))
            demands.append(reached)
            return reached, ~last.lost

        return find_crossings(analyse, wanted, ladder(plan.yield_sa_g, 0.25, LEVELS_PER_DOUBLING), halvings)

    zeros = np.zeros(count, np.int64)
    new = Curves(zeros, zeros - 1, np.zeros(count), np.arange(count), zeros + 1)
    share = plan.target
    targets = [] if share is None else (1 - share) * thresholds[:-1] + share * thresholds[1:]
    on_new = search(new, np.tile([*thresholds, *targets], (count, 1)), TARGET_HALVINGS, 0)
    anywhere = on_new.high_sa_g[:, :-1], on_new.low_sa_g[:, 1:]
    models = _damaged_models(*(anywhere if plan.target is None else _at_targets(on_new, thresholds)), plan)
    if plan.target is None and len(models):
        # An IDA curve may weave out of the state between its ends.
        alone = replace(models, first_record=np.full(len(models), -1), record=models.first_record)
        first, left = run_pairs(engine, alone, models.first_sa_g, record_sa_g, demand)
        models = models[~first.lost & (np.searchsorted(thresholds, left, "right") == models.initial_state)]
    damaged = _with_polarities(models, plan)
    worse = np.arange(len(thresholds)) >= damaged.initial_state[:, None]
    on_damaged = search(damaged, np.where(worse, thresholds, np.nan), HALVINGS, count)

    curves = Curves.joined([new, damaged])
    curve, column = np.nonzero(np.arange(len(thresholds)) >= curves.initial_state[:, None])
    sa_g = np.vstack([on_new.sa_g[:, : len(thresholds)], on_damaged.sa_g])[curve, column]
    reached = np.vstack([on_new.reached[:, : len(thresholds)], on_damaged.reached])[curve, column]
    responses = Responses.joined(shocks)
    order = np.lexsort((np.abs(responses.scale), responses.sequence))
    return BackToBack(
        curves, Capacities(curve, column + 1, sa_g, reached), responses[order], np.concatenate(demands)[order]
    )


def _at_targets(on_new: Brackets, thresholds: FloatArray) -> tuple[FloatArray, FloatArray]:
    """By record and state, a range of the one intensity that reaches the target. It is empty if none does."""
    at_targets = np.s_[:, len(thresholds) :]
    high_fits = on_new.high_peak[at_targets] < thresholds[1:]
    low_fits = on_new.reached[at_targets] & (on_new.low_peak[at_targets] >= thresholds[:-1])
    sa_g = np.where(high_fits, on_new.high_sa_g[at_targets], on_new.low_sa_g[at_targets])
    return sa_g, np.where(high_fits | low_fits, sa_g, -1.0)


def _damaged_models(lowest: FloatArray, highest: FloatArray, plan: Plan) -> Curves:
    """Pairs of records, the first at an intensity within its range, which is given by record and damaged state.

    A record that jumps over a state, or never reaches it, has an empty range and gives no damaged model in it.
    """
    band, first = np.nonzero((lowest <= highest).T)
    turn = np.arange(len(first))[:, None] * plan.second_records + np.arange(plan.second_records)
    dealt = dealt_records(plan.seed, "second records", band[:, None], turn, len(lowest))
    second = np.sort(dealt, axis=1).ravel()
    band, first = np.repeat(band, plan.second_records), np.repeat(first, plan.second_records)
    # In this order, each second record meets the whole range.
    place = (0.5 + _GOLDEN * np.argsort(np.lexsort((first, second, band)))) % 1
    sa_g = lowest[first, band] * (highest[first, band] / lowest[first, band]) ** place
    return Curves(band + 1, first, sa_g, second, np.ones_like(second))


def _with_polarities(models: Curves, plan: Plan) -> Curves:
    if plan.polarities == 2:
        twice = models[np.repeat(np.arange(len(models)), 2)]
        return replace(twice, polarity=np.tile([1, -1], len(models)))
    # As recorded, a record would always push the way it had already damaged the structure.
    draws = uniform(plan.seed, "polarity", np.arange(len(models)), models.record)
    return replace(models, polarity=np.where(draws < 0.5, 1, -1))


def time_in_state(analysis: BackToBack, hazard: HazardCurve, years: float) -> FloatArray:
    """For each curve whose first shock was spread over its state, the relative time that a structure stands so.

    A structure stands where its strongest shock so far left it. By age t that is below the intensity s with the
    probability exp(-λ(s) t), which is averaged here over the ages up to `years`.
    """
    curves, capacities = analysis.curves, analysis.capacities
    damaged = curves[curves.initial_state > 0]
    on_new = curves.initial_state[capacities.curve] == 0
    entering = capacities.sa_g[on_new].reshape(len(curves) - len(damaged), -1)
    width = np.diff(np.log(np.maximum(entering, 1e-12)))[damaged.first_record, damaged.initial_state - 1]
    below, at, above = (
        hazard.rate(np.maximum(damaged.first_sa_g * step, hazard.sa_g[0])) for step in (1 / 1.05, 1, 1.05)
    )
    expected = np.maximum(at * years, 1e-100)
    time = width * (below - above) * special.gammainc(2, expected) / expected**2
    return np.append(np.ones(len(entering)), time)
