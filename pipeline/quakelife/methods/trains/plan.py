"""Trains of unscaled earthquakes: stretches of a catalogue, each run in several orders."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.engines.interface import Engine, ListedSequences, Responses, Status
from quakelife.methods.trains.catalogue import Catalogue, ImpliedHazard


@dataclass(frozen=True, eq=False)
class TrainPlan:
    """A row for each train, and a column for each event: a mainshock with its aftershocks."""

    sub_catalogue: IntArray
    event: IntArray
    """The row of each event's mainshock in the catalogue."""
    years: FloatArray
    """The structure's age at each shock."""


@dataclass(frozen=True, eq=False)
class TrainDemands:
    plan: TrainPlan
    event_rate: float
    """Events a year in the whole catalogue."""
    peak: FloatArray
    """Each event's peak demand on the building, in m. NaN from an analysis that broke off, to the train's end.

    Infinite from the event that made the structure unstable."""
    stopped_at: float = math.inf
    """The demand at which the analysis of an unstable structure stops."""

    @property
    def running_peak(self) -> FloatArray:
        return np.maximum.accumulate(self.peak, axis=1)


def plan_trains(
    catalogue: Catalogue, sub_catalogues: int, events: int, permutations: int, seed: int
) -> TrainPlan:
    """Picks runs of consecutive events that do not overlap, and orders each: as in the catalogue, then at random.

    Clusters stay whole, or trains would begin inside aftershock sequences. Each keeps the wait that came before it.
    """
    generator, mainshocks = np.random.default_rng([seed, 7]), catalogue.mainshocks
    waits, trains = np.diff(catalogue.years[mainshocks], prepend=0.0), []
    for block in np.sort(generator.permutation(len(mainshocks) // events)[:sub_catalogues]):
        rows = block * events + np.arange(events)
        trains += [rows, *(rows[np.argsort(generator.permutation(events))] for _ in range(permutations - 1))]
    order = np.array(trains)
    return TrainPlan(
        np.arange(len(order)) // permutations, mainshocks[order], np.cumsum(waits[order], axis=1)
    )


def rows_of(catalogue: Catalogue, plan: TrainPlan, sub_catalogue: int) -> IntArray:
    """The catalogue's rows of all the shocks in one sub-catalogue."""
    return np.flatnonzero(np.isin(catalogue.mainshock, plan.event[plan.sub_catalogue == sub_catalogue]))


def run_sub_catalogue(
    engine: Engine, catalogue: Catalogue, plan: TrainPlan, sub_catalogue: int
) -> Iterator[Responses]:
    """Runs its trains on an `engine` that holds the records of `rows_of`. Responses name trains and those rows."""
    trains = np.flatnonzero(plan.sub_catalogue == sub_catalogue)
    rows = rows_of(catalogue, plan, sub_catalogue)
    members = {event: np.flatnonzero(catalogue.mainshock[rows] == event) for event in plan.event[trains[0]]}
    record = [np.concatenate([members[event] for event in plan.event[train]]) for train in trains]
    for responses in engine.run(ListedSequences.of_equal_length(record, 1.0)):
        yield replace(responses, sequence=trains[responses.sequence], record=rows[responses.record])


def event_numbers(catalogue: Catalogue, responses: Responses) -> IntArray:
    """For the shocks of whole trains, the column of the plan that each belongs to."""
    count = np.cumsum(catalogue.mainshock[responses.record] == responses.record)
    return count - count[np.arange(len(count)) - responses.position]


def peak_demands(
    catalogue: Catalogue, plan: TrainPlan, responses: Responses, unstable_displacement: float
) -> FloatArray:
    """The peak displacement by train and event, with NaN and infinity as in `TrainDemands.peak`."""
    peak = np.full(plan.event.shape, np.nan)
    places = (responses.sequence, event_numbers(catalogue, responses))
    np.fmax.at(peak, places, responses.peak)
    ended = (responses.status != Status.COMPLETED) & (responses.peak >= unstable_displacement)
    peak[places[0][responses.lost & ~ended], places[1][responses.lost & ~ended]] = np.nan
    for train, event in zip(places[0][ended], places[1][ended], strict=True):
        peak[train, event:] = np.inf
    return peak


@dataclass(frozen=True, eq=False)
class TrainResults:
    demands: TrainDemands
    implied: ImpliedHazard
    catalogue: Catalogue
    synthetic: bool
    compared: TrainDemands | None = None

    @property
    def records(self) -> str:
        return "synthetic records" if self.synthetic else "records"
