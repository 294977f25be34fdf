"""The twin, a surrogate oscillator for a material or a script's model: it runs on any engine, in the model's terms."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from quakelife.common.arrays import BoolArray, FloatArray, IntArray
from quakelife.engines.interface import (
    END,
    ENERGY,
    MAXIMUM,
    MINIMUM,
    NEVER,
    OFFSET,
    START,
    Engine,
    History,
    Responses,
    Sequences,
    Status,
    Stop,
    Subset,
    running_max,
    running_sum,
)
from quakelife.records.record import Record
from quakelife.structures.custom import CustomModel, Structure

MARGIN = 1.25  # on the oscillator's plastic excursions, which are only roughly the model's


@dataclass(frozen=True)
class DemandMap:
    """The map from the oscillator's displacement to the model's demand, both in m and rising.

    It is straight between these points, proportional outside them, and the same in both directions.
    """

    displacement: tuple[float, ...]
    demand: tuple[float, ...]

    def to_demand(self, displacement: ArrayLike) -> FloatArray:
        return _through(displacement, self.displacement, self.demand)

    def to_displacement(self, demand: ArrayLike) -> FloatArray:
        return _through(demand, self.demand, self.displacement)


def _through(values: ArrayLike, along: tuple[float, ...], up: tuple[float, ...]) -> FloatArray:
    size = np.abs(values)
    mapped = np.where(size > along[-1], size * up[-1] / along[-1], np.interp(size, (0, *along), (0, *up)))
    return np.copysign(mapped, values)


@dataclass(frozen=True)
class Twin:
    oscillator: Structure
    map: DemandMap
    participation: float
    """Γ, which is the building's base shear over the oscillator's force."""


@dataclass(frozen=True, kw_only=True)
class TwinnedModel(CustomModel):
    """The model's own measures, with the `twin` that answers its shocks."""

    twin: Twin


def is_full_model(structure: Structure) -> bool:
    """Whether it is a material or script without a twin, which may be slow."""
    return isinstance(structure, CustomModel) and not isinstance(structure, TwinnedModel)


class TwinEngine:
    """An `Engine` that maps the answers of the oscillator's, which `kind` makes. A stop must not count energy."""

    def __init__(
        self, kind: Callable[..., Engine], structure: TwinnedModel, records: Sequence[Record], jobs: int
    ) -> None:
        self._structure, self._map = structure, structure.twin.map
        self._engine = kind(structure.twin.oscillator, records, jobs)

    def run(self, sequences: Sequences, stop: Stop = NEVER) -> Iterator[Responses]:
        start = stop.onset or self._structure.yield_displacement
        peak, low, high = self._map.to_displacement([stop.peak, start, start + stop.plastic_excursions])
        rough = Stop(float(peak), MARGIN * float(high - low), onset=stop.onset and float(low))
        return self._run(sequences, stop, rough)

    def histories(self, record: Sequence[int], scale: Sequence[float]) -> list[History]:
        histories = []
        for history in self._engine.histories(record, scale):
            demand = self._map.to_demand(history.displacement)
            gone = np.flatnonzero(np.abs(demand) >= self._structure.unstable_displacement)
            kept = slice(gone[0] + 1 if len(gone) else None)
            force = history.force[kept] * self._structure.twin.participation
            histories.append(History(history.time[kept], demand[kept], force))
            if len(gone):
                break
        return histories

    def _run(self, sequences: Sequences, stop: Stop, rough: Stop) -> Iterator[Responses]:
        """The oscillator ends at the `rough` stop. A sequence that ran on is cut; one that fell short runs again."""
        for batch in self._engine.run(sequences, rough):
            shocks = self._mapped(batch)
            ends = self._ends(shocks, stop) | (shocks.position + 1 == sequences.lengths[shocks.sequence])
            short: IntArray = shocks.sequence[shocks.is_last & ~running_max(ends, shocks.position)]
            is_needed = running_sum(ends.astype(float), shocks.position) == ends
            shocks = shocks[is_needed & ~np.isin(shocks.sequence, short)]
            if len(short):
                plastic = rough.plastic_excursions
                peak = (1.01 if plastic else 2) * rough.peak
                later = replace(rough, peak=peak, plastic_excursions=2 * plastic)
                again = self._run(Subset(sequences, short), stop, later)
                shocks = Responses.joined([shocks, *again]).by_sequence()
            yield shocks

    def _ends(self, shocks: Responses, stop: Stop) -> BoolArray:
        plastic = np.maximum(shocks.excursion - (stop.onset or self._structure.yield_displacement), 0)
        return (shocks.status != Status.COMPLETED) | (
            (running_max(shocks.peak, shocks.position) >= stop.peak)
            & (running_sum(plastic, shocks.position) >= stop.plastic_excursions)
        )

    def _mapped(self, shocks: Responses) -> Responses:
        """The peak and the excursion from the offset each follow the map. The offset and the lesser extreme bend."""
        demand, limit = self._map.to_demand, self._structure.unstable_displacement
        side = np.where(shocks.maximum >= -shocks.minimum, shocks.maximum, shocks.minimum)
        peak, offset = demand(shocks.peak), demand(side) - demand(side - shocks.offset)
        gone = (shocks.status == Status.UNSTABLE) | (peak >= limit)
        extremes = np.array([shocks.maximum, shocks.minimum])
        lesser = np.clip(offset + demand(extremes - shocks.offset), -peak, peak)
        maximum, minimum = np.where(extremes == side, demand(extremes), lesser)
        measures = {
            START: demand(shocks.start),
            MAXIMUM: np.where(gone, limit, maximum),
            MINIMUM: np.where(gone, -limit, minimum),
            END: np.where(gone, np.nan, demand(shocks.end)),
            ENERGY: np.where(gone, np.nan, shocks.energy * self._structure.twin.participation**2),
            OFFSET: np.where(gone, demand(shocks.offset), offset),
        }
        return replace(shocks, status=np.where(gone, Status.UNSTABLE, shocks.status), measures=measures)
