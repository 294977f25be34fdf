"""Back-to-back IDA: damage the structure with one record, then find what intensity of another worsens it."""

from dataclasses import dataclass, replace

import numpy as np

from quakelife.analyses.demand import Demand
from quakelife.analyses.search import Brackets, find_crossings
from quakelife.analyses.two_shocks import dealt_records, ladder, run_pairs
from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.common.columns import Columns
from quakelife.common.progress import Progress, unwatched
from quakelife.common.random import uniform
from quakelife.engines.interface import Engine
from quakelife.engines.responses import Responses

LEVELS_PER_DOUBLING = 4
HALVINGS = 3  # leave a capacity within 2.4 % before it is interpolated
TARGET_HALVINGS = 12  # on the new structure, whose analyses are few and make the damaged models
SHOCKS_PER_CURVE = 44  # about what a search on a damaged model takes, counting the first shock each time


@dataclass(frozen=True)
class Plan:
    """State `i` begins at the displacement `thresholds[i - 1]`; `target` is a fraction of its band."""

    thresholds: tuple[float, ...]
    target: float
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
    """The demand after each of those."""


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
    targets = (1 - plan.target) * thresholds[:-1] + plan.target * thresholds[1:]
    on_new = search(new, np.tile([*thresholds, *targets], (count, 1)), TARGET_HALVINGS, 0)
    damaged = _damaged_curves(on_new, plan)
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


def _damaged_curves(on_new: Brackets, plan: Plan) -> Curves:
    """A record that jumps over a state, or never reaches its target, gives no damaged model in it."""
    thresholds, count = np.array(plan.thresholds), len(on_new.thresholds)
    at_targets = np.s_[:, len(thresholds) :]
    high_fits = on_new.high_peak[at_targets] < thresholds[1:]
    low_fits = on_new.reached[at_targets] & (on_new.low_peak[at_targets] >= thresholds[:-1])
    first_sa_g = np.where(high_fits, on_new.high_sa_g[at_targets], on_new.low_sa_g[at_targets])
    band, first = np.nonzero((high_fits | low_fits).T)
    turn = np.arange(len(first))[:, None] * plan.second_records + np.arange(plan.second_records)
    second = np.sort(dealt_records(plan.seed, "second records", band[:, None], turn, count), axis=1)
    model, second, polarity = (
        grid.ravel()
        for grid in np.broadcast_arrays(
            np.arange(len(first))[:, None, None], second[:, :, None], np.array([1, -1][: plan.polarities])
        )
    )
    if plan.polarities == 1:
        # As recorded, a record would always push the way it had already damaged the structure.
        polarity = np.where(uniform(plan.seed, "polarity", model, second) < 0.5, 1, -1)
    return Curves(band[model] + 1, first[model], first_sa_g[first, band][model], second, polarity)
