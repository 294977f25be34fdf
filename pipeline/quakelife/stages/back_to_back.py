"""The stage that calibrates a chain from back-to-back IDA."""

from functools import partial

import numpy as np

from quakelife.analyses.back_to_back import BackToBack, Capacities, Curves, run_back_to_back
from quakelife.calibration.chain import ChainSettings
from quakelife.calibration.entries.markov import Chain, Fragility
from quakelife.calibration.fragility import Fragilities, FragilityData, hazard_cells
from quakelife.calibration.intervals import Bounds, percentile_bounds, record_weights
from quakelife.calibration.wording import warn_of_stronger_states
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.report.evidence import BackToBackEvidence
from quakelife.stages.context import Context
from quakelife.study.states import StatesTable

SHOCKS, CURVES, CAPACITIES = "back_to_back", "back_to_back_curves", "capacities"
NOTABLE = 0.01  # of a probability or of a rate


def back_to_back_stage(
    context: Context, table: StatesTable, settings: ChainSettings
) -> tuple[Chain, BackToBackEvidence]:
    inputs, study, names = context.inputs, context.inputs.source.study, settings.states
    analysis = _analyse(context, table)
    for state in set(range(len(names) - 1)).difference(analysis.curves.initial_state.tolist()):
        raise InputError(
            f"{inputs.source.path}: no record leaves the structure in {names[state]}: each jumps over it or falls "
            "short of it. Widen that state in states.drifts, or remove it."
        )
    data, cells = FragilityData(analysis, len(names)), hazard_cells(inputs.hazard)
    fragilities = data.fit(np.ones(len(inputs.records)))
    _warn(context, data, fragilities, settings)
    if len(inputs.records) > 1:
        weights = record_weights(len(inputs.records), study.bootstrap.resamples, study.seed)
        draws = [
            settings.values("back_to_back", partial(data.fit(weight).rates, *cells)) for weight in weights
        ]
        context.bounds |= Bounds(percentile_bounds(draws))
    fitted = [
        Fragility(
            initial_state=names[initial],
            state=names[state],
            median_g=float(fragilities.median_g[initial, state]),
            dispersion=float(fragilities.dispersion[initial, state]),
            curves=len(capacities),
            censored=int(np.count_nonzero(~capacities.reached)),
        )
        for (initial, state), (_, capacities) in data.groups.items()
        if capacities.reached.any()
    ]
    entry = settings.entry(partial(fragilities.rates, *cells)).model_copy(update={"fragilities": fitted})
    return entry, BackToBackEvidence(analysis, fragilities)


def _analyse(context: Context, table: StatesTable) -> BackToBack:
    inputs, count = context.inputs, len(context.inputs.records)
    plan = table.plan(
        inputs.thresholds, inputs.structure.yield_acceleration_g, count, inputs.source.study.seed
    )

    def analyse() -> None:
        context.announce("Back-to-back IDA", plan.expected_shocks(count))
        analysis = run_back_to_back(context.chosen.engine, inputs.record_sa_g, plan, context.progress)
        context.store.append_shocks(SHOCKS, analysis.shocks)
        context.store.append(CURVES, analysis.curves.columns())
        context.store.append(CAPACITIES, analysis.capacities.columns())

    revision = ["dealt"] if plan.second_records < count else []  # those stored without it are out of balance
    context.reuse_or(analyse, [SHOCKS, CURVES, CAPACITIES], context.key(plan, *revision))
    store = context.store
    return BackToBack(
        store.columns(CURVES, Curves), store.columns(CAPACITIES, Capacities), store.shocks(SHOCKS)
    )


def _warn(context: Context, data: FragilityData, fragilities: Fragilities, settings: ChainSettings) -> None:
    names, hazard = settings.states, context.inputs.hazard
    if losses := context.losses(SHOCKS):
        notify(f"Back-to-back IDA: {losses} Otherwise the search goes on to a higher intensity.")
    warn_of_stronger_states(names, fragilities.median_g)
    sa_g, rate = hazard_cells(hazard)
    fitted, ordered = fragilities.fitted(sa_g), fragilities.ordered(sa_g)
    weakest = min((factor for _, factor in settings.capacity_factor or ()), default=1.0)
    at_start = fragilities.ordered(hazard.sa_g[:1] / weakest)[..., 0] * hazard.annual_rate[0]
    at_least = (fragilities.ordered(sa_g / weakest) * rate).sum(axis=2)
    findings = {
        "No record took the structure from {} at any intensity tried, so that rate is zero.": np.isinf(
            fragilities.median_g
        ),
        "Fitted fragilities cross for {}. Where they do, the milder state's curve is raised to the worse one's.": (
            (ordered - fitted).max(axis=2) > NOTABLE
        ),
        f"Earthquakes below the hazard curve's first level, {hazard.sa_g[0]:g} g, are left out, but can take the "
        "structure from {}. Those rates are too low: extend the curve downwards.": at_start
        > NOTABLE * at_least,
    }
    for message, found in findings.items():
        if pairs := [
            f"{names[initial]} to {names[state]}" for initial, state in data.groups if found[initial, state]
        ]:
            notify(message.format(", ".join(pairs)))
