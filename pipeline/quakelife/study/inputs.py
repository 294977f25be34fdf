"""Loads what a study names, and refuses what cannot give an answer before any analysis starts."""

from dataclasses import dataclass

import numpy as np

from quakelife.analyses.ida import yield_intensities
from quakelife.analyses.lives import RandomLives
from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import Tell, collect_notices, notify, untold
from quakelife.engines.jobs import count_jobs
from quakelife.engines.swing import is_unloaded_between_shocks, keeps_swinging
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.scenarios import Scenarios
from quakelife.hazard.site import SiteModel
from quakelife.records.record import Record
from quakelife.records.shock import swing_left
from quakelife.records.spectra import spectral_acceleration
from quakelife.structures.custom import CustomModel, Script, Structure
from quakelife.study.building import Building, failure_displacements, load_building
from quakelife.study.catalogue import SiteCatalogue, load_catalogue
from quakelife.study.custom import measure_yield_intensities
from quakelife.study.lives import plan_lives
from quakelife.study.reading import StudyFile
from quakelife.study.unused import warn_of_unused

FEW_RECORDS = 11
LEAST_REACH = 1.02  # the curve's last level over the first yield; nearer, damage is lost in the step error
MOST_DOUBLINGS = 20  # from yield to the end of the hazard curve


@dataclass(frozen=True, eq=False)
class Inputs:
    source: StudyFile
    building: Building
    records: list[Record]
    record_sa_g: FloatArray
    yield_sa_g: FloatArray
    hazard: HazardCurve
    """With sources, of the mainshocks at their long-run rates."""
    site: SiteModel | None
    scenarios: Scenarios | None
    thresholds: tuple[float, ...]
    """The displacement at which each state after the first begins."""
    collapse_displacement: float
    lives: RandomLives | None
    catalogue: SiteCatalogue | None
    compared: Building | None
    """A second structure for the trains."""
    notices: list[str]

    @property
    def structure(self) -> Structure:
        return self.building.structure


def load_inputs(source: StudyFile, jobs: int | None = None, tell: Tell = untold) -> Inputs:
    with collect_notices() as notices:
        warn_of_unused(source.study)
        building = load_building(source)
        structure = building.structure
        site = source.study.hazard.model(source.path)
        scenarios = site.scenarios(structure.period) if site else None
        hazard = (
            scenarios.mainshocks_only().curve()
            if scenarios
            else source.study.hazard.load(source.path, structure.period)
        )
        records = source.study.load_records(source.path)
        record_sa_g = np.array([spectral_acceleration(record, structure.period) for record in records])
    if isinstance(structure, CustomModel) and isinstance(structure.definition, Script):
        tell(notices)  # even one light run of each record is long work for a large model
        yield_sa_g = measure_yield_intensities(structure, records, record_sa_g, count_jobs(jobs))
    else:
        yield_sa_g = yield_intensities(structure, records, record_sa_g)
    with collect_notices() as later:
        study = source.study
        thresholds = (
            tuple(drift * (structure.height or 0) for drift in study.states.drifts) if study.states else ()
        )
        *_, collapse = failure_displacements(source, building).values()
        if building.pushover:
            building.pushover.check_reach(collapse)
        # A first state may begin while the structure is still elastic.
        damaging_sa_g = float(yield_sa_g.min()) * min(
            [1.0, *(u / structure.yield_displacement for u in thresholds)]
        )
        if study.increments or study.states:
            check_reach(
                source, hazard, damaging_sa_g, yield_sa_g.min() if study.increments else damaging_sa_g
            )
        lives = plan_lives(source, structure, hazard, record_sa_g, damaging_sa_g, site, scenarios)
        if lives or study.states or study.trains:
            _warn_of_swing(structure)
        trains = study.trains
        catalogue = load_catalogue(source, trains, site, records) if trains else None
        compared = (
            load_building(source, trains.compared_structure) if trains and trains.compared_structure else None
        )
        if len(records) < FEW_RECORDS and (study.increments or study.states):
            notify(
                f"The suite has only {len(records)} record{'s' * (len(records) > 1)}. The results may change much "
                f"with other records, and their intervals are too narrow. Use at least {FEW_RECORDS}."
            )
    notices += [notice for notice in later if notice not in notices]
    tell(notices)
    return Inputs(
        source,
        building,
        records,
        record_sa_g,
        yield_sa_g,
        hazard,
        site,
        scenarios,
        thresholds,
        collapse,
        lives,
        catalogue,
        compared,
        notices,
    )


def _warn_of_swing(structure: Structure) -> None:
    if keeps_swinging(structure) and not is_unloaded_between_shocks(structure):
        swing = swing_left(structure.period, structure.damping)
        notify(
            f"With so little damping, {swing:.0%} of the free swing is left when a shock's analysis ends. It is not "
            "counted as damage, but it adds to the next shock's response, so sequences of shocks overstate failure."
        )


def check_reach(source: StudyFile, hazard: HazardCurve, damaging_sa_g: float, yield_sa_g: float) -> None:
    curve = (
        source.locate(source.study.hazard.curve) if source.study.hazard.curve else "the sources' hazard curve"
    )
    first, last = (hazard.sa_g[0], hazard.sa_g[-1]) if len(hazard.sa_g) else (0.0, 0.0)
    if first > damaging_sa_g * (1 + 1e-9):
        raise InputError(
            f"{curve}: the curve starts at {first:.4g} g, but the structure yields or changes state at "
            f"{damaging_sa_g:.4g} g, so damaging earthquakes would be missed. Extend the curve down to that or less."
        )
    if (event_rate := source.study.hazard.event_rate) and event_rate < hazard.annual_rate.max(initial=0):
        raise InputError(
            f"{source.path}: hazard.event_rate is {event_rate:g}, but {curve} has {hazard.annual_rate[0]:.4g} "
            "earthquakes a year above its first level alone. Give the rate of all earthquakes."
        )
    if last < LEAST_REACH * yield_sa_g:
        raise InputError(
            f"{source.path}: nothing damages this structure: it yields at {yield_sa_g:.4g} g and {curve} ends at "
            f"{last:.4g} g. Check its strength and weight, or extend the curve."
        )
    if last > 2**MOST_DOUBLINGS * yield_sa_g:
        raise InputError(
            f"{source.path}: the structure yields at {yield_sa_g:.4g} g and {curve} ends at {last:.4g} g, over a "
            "million times as much. Check its strength and weight, and that the curve is in g."
        )
