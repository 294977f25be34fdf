"""The stage that runs trains of earthquakes, and calibrates lifetimes on them."""

from collections.abc import Callable

import numpy as np

from quakelife.analyses.catalogue import ImpliedHazard, measure_intensities
from quakelife.analyses.trains import (
    TrainDemands,
    TrainPlan,
    event_numbers,
    peak_demands,
    plan_trains,
    rows_of,
    run_sub_catalogue,
)
from quakelife.calibration.entries.trains import Trains
from quakelife.calibration.trains import calibrate_trains
from quakelife.common.arrays import FloatArray
from quakelife.common.digest import digest
from quakelife.common.notices import collect_notices, notify
from quakelife.engines.audit import Audit
from quakelife.report.charts.trains import TrainEvidence
from quakelife.stages.context import Context
from quakelife.stages.engine import METHOD_VERSION, choose_engine, method_version
from quakelife.study.building import Building
from quakelife.study.catalogue import SiteCatalogue
from quakelife.study.trains import TrainsTable

CATALOGUE, SHOCKS, COMPARED = "catalogue", "trains", "compared_trains"


def trains_stage(
    context: Context, table: TrainsTable, catalogue: SiteCatalogue
) -> tuple[dict[str, Trains], TrainEvidence]:
    """The entries of the calibration, for the structure and for any compared with it."""
    inputs, study = context.inputs, context.inputs.source.study
    implied = _implied_hazard(context, catalogue, table.catalogue_years)
    plan = plan_trains(catalogue.events, table.sub_catalogues, table.events, table.permutations, study.seed)
    settings = study.lifetime.years, table.distribution, study.bootstrap.resamples, study.seed
    demands, entries, mainshocks = {}, {}, len(catalogue.events.mainshocks)
    has_aftershocks = None
    if study.hazard.aftershocks:
        has_aftershocks = not table.catalogue or mainshocks < len(catalogue.events)
    for name, building in ((SHOCKS, inputs.building), (COMPARED, inputs.compared)):
        if building:
            with collect_notices() as notices:
                peak = _run(context, name, building, catalogue, plan, implied.sa_g)
                stopped_at = building.roof_factor * building.structure.unstable_displacement
                demands[name] = TrainDemands(plan, mainshocks / table.catalogue_years, peak, stopped_at)
                entry = calibrate_trains(demands[name], table.limits(building.height), *settings)
                entries[name] = entry.model_copy(update={"aftershocks": has_aftershocks})
            for notice in notices:
                notify("Compared structure: " * (name == COMPARED) + notice)
    evidence = TrainEvidence(
        demands[SHOCKS], implied, catalogue.events, catalogue.is_synthetic, demands.get(COMPARED)
    )
    return entries, evidence


def _implied_hazard(context: Context, catalogue: SiteCatalogue, years: float) -> ImpliedHazard:
    period, store, events = context.inputs.structure.period, context.store, catalogue.events
    key = digest(METHOD_VERSION, catalogue.digest, period)
    with context.stored(CATALOGUE, key) as last:
        if last:
            store.copy(last, CATALOGUE)
    if not last:
        pga_g, sa_g = measure_intensities(
            catalogue.motions, len(events), period, context.chosen.jobs, context.progress
        )
        synthetic = np.full(len(events), catalogue.is_synthetic)
        store.append(CATALOGUE, {**events.columns(), "pga_g": pga_g, "sa_g": sa_g, "synthetic": synthetic})
    store.seal(CATALOGUE, key)
    return ImpliedHazard(years, period, store.column(CATALOGUE, "pga_g"), store.column(CATALOGUE, "sa_g"))


def _run(
    context: Context,
    table: str,
    building: Building,
    catalogue: SiteCatalogue,
    plan: TrainPlan,
    sa_g: FloatArray,
) -> FloatArray:
    """One sub-catalogue's records are in memory at a time. The audit takes the one with the strongest event."""
    structure, chosen, events = building.structure, context.chosen, catalogue.events
    parts = [rows_of(events, plan, part) for part in np.unique(plan.sub_catalogue)]
    strongest = np.argmax([sa_g[rows].max() for rows in parts])
    shocks = sum(len(parts[part]) for part in plan.sub_catalogue)

    def analyse() -> Callable[[], Audit]:
        if table == SHOCKS:
            context.announce("Trains", shocks)
        advance = context.progress(table.replace("_", " ").capitalize(), shocks)
        for part, rows in enumerate(parts):
            records = [catalogue.motions(row) for row in rows.tolist()]
            own = choose_engine(
                chosen.choice,
                structure,
                records,
                chosen.jobs,
                context.inputs.source.study.seed,
                chosen.cluster,
                chosen.checkpoints,
            )
            for responses in run_sub_catalogue(own.engine, events, plan, part):
                years = plan.years[responses.sequence, event_numbers(events, responses)]
                years += events.years[responses.record] - events.years[events.mainshock[responses.record]]
                more = {"sub_catalogue": plan.sub_catalogue[responses.sequence], "years": years}
                context.store.append_shocks(table, responses, sa_g, **more)
                advance(len(responses))
            if part == strongest:
                audit = own.take_audit()
        return audit

    key = digest(method_version(structure), chosen.choice, structure, catalogue.digest, plan, sa_g)
    context.reuse_or(analyse, [table], key)
    if losses := context.losses(table):
        notify(f"Trains: {losses} Otherwise its train is followed no further.")
    return building.roof_factor * peak_demands(
        events, plan, context.store.shocks(table), structure.unstable_displacement
    )
