"""Runs trains of earthquakes, and calibrates lifetimes on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.digest import cache_key
from quakelife.common.messages import MODEST, collect_notices, notify
from quakelife.engines.audit import Audit
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.methods.trains.catalogue import ImpliedHazard, measure_intensities
from quakelife.methods.trains.catalogue_loading import SiteCatalogue
from quakelife.methods.trains.entry import Trains
from quakelife.methods.trains.fits import calibrate_trains
from quakelife.methods.trains.plan import (
    TrainDemands,
    TrainPlan,
    TrainResults,
    event_numbers,
    peak_demands,
    plan_trains,
    rows_of,
    run_sub_catalogue,
)
from quakelife.methods.trains.settings import TrainsTable
from quakelife.responses.case import AnalysisCase
from quakelife.responses.runner import AnalysisRunner, Workload
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ResponseSource
from quakelife.structures.building import Building

CATALOGUE, SHOCKS, COMPARED = "catalogue", "trains", "compared_trains"


@dataclass(frozen=True, eq=False)
class TrainsFit(Fit):
    trains: Trains
    compared_trains: Trains | None
    shown: TrainResults

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section:
        from quakelife.methods.trains.charts import train_charts

        charts = train_charts(self.shown, self.trains, self.compared_trains, site_hazard.curve)
        return Section("trains", "trains of earthquakes", charts)


@dataclass
class TrainsMethod(Method):
    table: TrainsTable
    catalogue: SiteCatalogue
    buildings: Mapping[str, Building]
    """The study's building under SHOCKS, and any that is compared with it under COMPARED."""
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
        for name, building in self.buildings.items():
            with collect_notices() as notices:
                peak = _run(runner, name, building, catalogue, plan, implied.sa_g)
                stopped_at = building.roof_factor * building.structure.unstable_displacement
                demands[name] = TrainDemands(plan, mainshocks / table.catalogue_years, peak, stopped_at)
                entry = calibrate_trains(demands[name], table.limits(building.height), *settings)
                entries[name] = entry.model_copy(
                    update={"aftershocks": has_aftershocks, "synthetic": catalogue.is_synthetic}
                )
            prefix = "Compared structure: " if name == COMPARED else ""
            for notice in notices:
                notify(notice.code, prefix + notice.text, MODEST, ["trains"])
        shown = TrainResults(demands[SHOCKS], implied, events, catalogue.is_synthetic, demands.get(COMPARED))
        return TrainsFit(entries[SHOCKS], entries.get(COMPARED), shown)


def _implied_hazard(runner: AnalysisRunner, catalogue: SiteCatalogue, years: float) -> ImpliedHazard:
    intensity, store, events = runner.case.intensity, runner.store, catalogue.events
    key = cache_key(catalogue.digest, *intensity.periods, intensity.component)
    with runner.stored(CATALOGUE, key) as last:
        if last:
            store.copy(last, CATALOGUE)
    if not last:
        pga_g, sa_g = measure_intensities(
            catalogue.motions, len(events), intensity, runner.chosen.jobs, runner.progress
        )
        synthetic = np.full(len(events), catalogue.is_synthetic)
        store.append(CATALOGUE, {**events.columns(), "pga_g": pga_g, "sa_g": sa_g, "synthetic": synthetic})
    store.seal(CATALOGUE, key)
    return ImpliedHazard(years, intensity, store.column(CATALOGUE, "pga_g"), store.column(CATALOGUE, "sa_g"))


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
    parts = [rows_of(events, plan, part) for part in np.unique(plan.sub_catalogue)]
    strongest = np.argmax([sa_g[rows].max() for rows in parts])
    shocks = sum(len(parts[part]) for part in plan.sub_catalogue)

    def analyse() -> Callable[[], Audit]:
        if table == SHOCKS:
            runner.announce("Trains", shocks)
        advance = runner.progress(table.replace("_", " ").capitalize(), shocks)
        for part, rows in enumerate(parts):
            records = [catalogue.motions(row) for row in rows.tolist()]
            choice = chosen.for_other(structure, records)
            for responses in run_sub_catalogue(choice.engine, events, plan, part):
                years = plan.years[responses.sequence, event_numbers(events, responses)]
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
    return building.roof_factor * peak_demands(
        events, plan, runner.store.shocks(table), structure.unstable_displacement
    )
