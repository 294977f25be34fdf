"""Runs trains of earthquakes, and calibrates lifetimes on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.digest import cache_key
from quakelife.common.messages import MODEST, collect_notices, notify
from quakelife.engines.audit import Audit
from quakelife.engines.interface import ListedSequences, Responses, Status
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.methods.trains.catalogue import Catalogue, ImpliedHazard, SiteCatalogue, TrainPlan, plan_trains
from quakelife.methods.trains.entry import Trains
from quakelife.methods.trains.fits import TrainDemands, calibrate_trains
from quakelife.methods.trains.settings import TrainsTable
from quakelife.responses.case import AnalysisCase
from quakelife.responses.runner import AnalysisRunner, Workload
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ResponseSource
from quakelife.structures.building import Building

CATALOGUE, SHOCKS, COMPARED = "catalogue", "trains", "compared_trains"

_EVENTS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class TrainsFit(Fit):
    trains: Trains
    compared_trains: Trains | None
    demands: list[TrainDemands]
    implied: ImpliedHazard

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section:
        from quakelife.methods.trains.charts import train_charts

        curve = site_hazard.curve
        charts = train_charts(self.trains, self.compared_trains, self.demands, self.implied, curve)
        return Section("trains", "trains of earthquakes", charts)


@dataclass
class TrainsMethod(Method):
    table: TrainsTable
    catalogue: SiteCatalogue
    buildings: Mapping[str, Building]
    """The study's building under SHOCKS, and then any that is compared with it under COMPARED."""
    years: float
    has_aftershocks: bool

    def workloads(self, case: AnalysisCase, seed: int) -> list[Workload]:
        """The trains' shocks, not counting aftershocks."""
        shocks = len(self.buildings) * self.table.sub_catalogues * self.table.permutations * self.table.events
        return [Workload("Trains", shocks, "lower trains.permutations or trains.sub_catalogues")]

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> TrainsFit:
        runner, seed = source.analysed().runner, site_hazard.seed
        table, catalogue, events = self.table, self.catalogue, self.catalogue.events
        implied = _implied_hazard(runner, catalogue, table.catalogue_years)
        plan = plan_trains(events, table.sub_catalogues, table.events, table.permutations, seed)
        settings = self.years, table.distribution, site_hazard.resamples, seed
        if runner.case.twin_errors:
            notify(
                "analysis.twin",
                "Trains run on the twin as fitted to [records]. They and their limits leave out its scatter.",
                MODEST,
                ["trains"],
            )
        demands, entries, mainshocks = {}, {}, len(events.mainshocks)
        has_aftershocks = (not table.catalogue or mainshocks < len(events)) if self.has_aftershocks else None
        facts = {"aftershocks": has_aftershocks, "synthetic": catalogue.is_synthetic}
        for name, building in self.buildings.items():
            with collect_notices() as notices:
                peak = _run(runner, name, building, catalogue, plan, implied.sa_g)
                stopped_at = building.roof_factor * building.structure.unstable_displacement
                demands[name] = TrainDemands(plan, mainshocks / table.catalogue_years, peak, stopped_at)
                entry = calibrate_trains(demands[name], table.limits(building.height), *settings)
                entries[name] = entry.model_copy(update=facts)
            prefix = "Compared structure: " if name == COMPARED else ""
            for notice in notices:
                notify(notice.code, prefix + notice.text, MODEST, ["trains"])
        return TrainsFit(entries[SHOCKS], entries.get(COMPARED), [*demands.values()], implied)


def _implied_hazard(runner: AnalysisRunner, catalogue: SiteCatalogue, years: float) -> ImpliedHazard:
    intensity, store, events = runner.case.intensity, runner.store, catalogue.events
    key = cache_key(catalogue.digest, *intensity.periods, intensity.component)
    with runner.stored(CATALOGUE, key) as last:
        if last:
            store.copy(last, CATALOGUE)
    if not last:
        advance = runner.progress("Catalogue", len(events))

        def measure(first: int) -> list[tuple[float, float]]:
            records = map(catalogue.motions, range(first, min(first + _EVENTS_AT_ONCE, len(events))))
            found = [(record.pga_g, intensity.of([record])[0]) for record in records]
            advance(len(found))
            return found

        batches = map(delayed(measure), range(0, len(events), _EVENTS_AT_ONCE))
        pga_g, sa_g = np.concatenate(Parallel(runner.chosen.jobs, backend="threading")(batches)).T
        synthetic = np.full(len(events), catalogue.is_synthetic)
        store.append(CATALOGUE, {**events.columns(), "pga_g": pga_g, "sa_g": sa_g, "synthetic": synthetic})
    store.seal(CATALOGUE, key)
    pga_g, sa_g = store.column(CATALOGUE, "pga_g"), store.column(CATALOGUE, "sa_g")
    return ImpliedHazard(years, intensity, pga_g, sa_g, events.magnitude)


def _run(
    runner: AnalysisRunner,
    table: str,
    building: Building,
    catalogue: SiteCatalogue,
    plan: TrainPlan,
    sa_g: FloatArray,
) -> FloatArray:
    """Runs the trains one sub-catalogue at a time, to spare memory, and audits the one with the strongest event."""
    structure, chosen, events = building.structure, runner.chosen, catalogue.events
    mainshocks = [plan.event[plan.sub_catalogue == part] for part in np.unique(plan.sub_catalogue)]
    parts = [np.flatnonzero(np.isin(events.mainshock, rows)) for rows in mainshocks]  # with their aftershocks
    strongest = np.argmax([sa_g[rows].max() for rows in parts])
    shocks = sum(len(parts[part]) for part in plan.sub_catalogue)

    def analyse() -> Callable[[], Audit]:
        if table == SHOCKS:
            runner.announce("Trains", shocks)
        advance = runner.progress(table.replace("_", " ").capitalize(), shocks)
        for part, rows in enumerate(parts):
            records = [catalogue.motions(row) for row in rows.tolist()]
            choice = chosen.for_other(structure, records)
            trains = np.flatnonzero(plan.sub_catalogue == part)
            # The engine knows the shocks by their places among these rows, and the store by the catalogue's.
            places = {e: np.flatnonzero(events.mainshock[rows] == e) for e in plan.event[trains[0]]}
            order = [np.concatenate([places[event] for event in plan.event[train]]) for train in trains]
            for batch in choice.engine.run(ListedSequences.of_equal_length(order, 1.0)):
                responses = replace(batch, sequence=trains[batch.sequence], record=rows[batch.record])
                years = plan.years[responses.sequence, _event_numbers(events, responses)]
                years += events.years[responses.record] - events.years[events.mainshock[responses.record]]
                more = {"sub_catalogue": plan.sub_catalogue[responses.sequence], "years": years}
                runner.store.append_shocks(table, responses, sa_g, **more)
                advance(len(responses))
            if part == strongest:
                audit = choice.take_audit()
        return audit

    key = cache_key(chosen.choice, structure, catalogue.digest, plan, sa_g)
    runner.reuse_or(analyse, [table], key)
    runner.warn_of_losses(table, "Trains", "Otherwise its train keeps the peak demand that it had.")
    peaks = _peak_demands(events, plan, runner.store.shocks(table), structure.unstable_displacement)
    return building.roof_factor * peaks


def _event_numbers(catalogue: Catalogue, responses: Responses) -> IntArray:
    """For the shocks of whole trains, the column of the plan that each belongs to."""
    count = np.cumsum(catalogue.mainshock[responses.record] == responses.record)
    return count - count[np.arange(len(count)) - responses.position]


def _peak_demands(
    catalogue: Catalogue, plan: TrainPlan, responses: Responses, unstable_displacement: float
) -> FloatArray:
    """The peak displacement by train and event, with NaN and infinity as in `TrainDemands.peak`."""
    peak = np.full(plan.event.shape, np.nan)
    places = (responses.sequence, _event_numbers(catalogue, responses))
    np.fmax.at(peak, places, responses.peak)
    ended = (responses.status != Status.COMPLETED) & (responses.peak >= unstable_displacement)
    peak[places[0][responses.lost & ~ended], places[1][responses.lost & ~ended]] = np.nan
    for train, event in zip(places[0][ended], places[1][ended], strict=True):
        peak[train, event:] = np.inf
    return peak
