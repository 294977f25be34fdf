"""Runs the stages that a study turns on, and gathers their findings into one calibration."""

import math
import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from quakelife.analyses.ida import Ida
from quakelife.calibration import document
from quakelife.calibration.document import Calibration
from quakelife.calibration.entries.features import in_order
from quakelife.calibration.entries.markov import Markov
from quakelife.calibration.fragility import hazard_cells
from quakelife.calibration.increments import relative_to
from quakelife.calibration.intervals import LEVEL, without_empty
from quakelife.calibration.model_error import model_errors
from quakelife.calibration.omissions import warn_of_omissions
from quakelife.calibration.recommendation import recommend
from quakelife.calibration.wording import (
    warn_if_below_single_shocks,
    warn_if_curve_ends_early,
    warn_of_dependence,
    warn_of_sensitivity,
)
from quakelife.common.digest import digest
from quakelife.common.notices import collect_notices
from quakelife.engines.audit import Audit
from quakelife.report.evidence import Evidence
from quakelife.stages.back_to_back import back_to_back_stage
from quakelife.stages.clusters import clusters_stage
from quakelife.stages.context import Context
from quakelife.stages.costs import costs_stage
from quakelife.stages.ida import ida_stage, sample_shock
from quakelife.stages.increments import increments_stage
from quakelife.stages.lives import lives_stage, sample_life, sequences_chain
from quakelife.stages.renewal import renewal_stage
from quakelife.stages.site import site_evidence
from quakelife.stages.trains import trains_stage
from quakelife.study.inputs import Inputs

_LIBRARIES = ("quakelife", "openseespy", "numba", "numpy", "scipy")


def calibrate(context: Context) -> Evidence:
    inputs, study = context.inputs, context.inputs.source.study
    entries: dict[str, Any] = {}
    drawn: dict[str, Any] = {}
    with collect_notices() as notices:
        ida = ida_stage(context)
        if study.increments:
            entries["increments"], entries["hazard_end"], drawn["increments"] = increments_stage(
                context, ida, study.increments
            )
        if study.costs:
            entries["costs"] = costs_stage(context, study.costs)
        if inputs.lives:
            entries["simulation"], lives = lives_stage(context, ida, inputs.lives)
            drawn["sample_life"] = sample_life(context, inputs.lives, lives)
        if study.states:
            chains, settings = {}, study.states.settings(study.lifetime.years, study.hazard.event_rate)
            if "back_to_back" in study.states.methods:
                chains["back_to_back"], drawn["back_to_back"] = back_to_back_stage(
                    context, study.states, settings
                )
            if "sequences" in study.states.methods:
                chains["sequences"] = sequences_chain(context, lives, settings)
            entries["markov"] = Markov(**chains)
            drawn.update(states=settings.states, thresholds=inputs.thresholds)
        if site := inputs.site:
            calibrated = drawn.get("increments"), drawn.get("back_to_back")
            if site.aftershocks and any(calibrated):
                entries["clusters"], drawn["clusters"] = clusters_stage(context, *calibrated)
            if any(site.occurrences) and any(calibrated):
                entries["renewal"], drawn["renewal"] = renewal_stage(context, *calibrated)
            drawn["site"] = site_evidence(
                site, inputs.structure.period, study.lifetime.years, study.hazard.levels_g
            )
        if study.trains and inputs.catalogue:
            trains, drawn["trains"] = trains_stage(context, study.trains, inputs.catalogue)
            entries.update(trains)
        calibration = Calibration(**_circumstances(context), **entries)
        single_shocks = _single_shocks(ida, inputs)
        calibration = _with_answers(calibration, study.lifetime.years, single_shocks)
        warn_if_below_single_shocks(calibration, single_shocks)
        if study.increments and not inputs.structure.is_elastic_perfectly_plastic:
            warn_of_dependence(calibration)
        if study.states:
            _check_hazard_end(calibration, ida, inputs)
        warn_of_sensitivity(calibration)
        warn_of_omissions(calibration)
    return Evidence(
        calibration.model_copy(update={"warnings": inputs.notices + notices}),
        inputs.structure,
        inputs.records,
        inputs.hazard,
        ida,
        inputs.collapse_displacement,
        sample_shock(context, ida, inputs.collapse_displacement),
        yield_sa_g=inputs.yield_sa_g,
        pushover=inputs.building.pushover,
        **drawn,
    )


def _with_answers(calibration: Calibration, years: float, single_shocks: float) -> Calibration:
    calibration = calibration.model_copy(update={"model_error": model_errors(calibration, years)})
    if calibration.models_by_criterion():
        advice = recommend(calibration, years, single_shocks)
        calibration = calibration.model_copy(update={"recommendation": advice})
    models = calibration.models()
    answers = {name: float(model.failure_probability(years)) for name, model in models.items()}
    empirical = {  # the empirical answer that sees as much of the site as each fit does
        named.key: answers[named.prefix + "empirical"]
        for named in calibration.fitted()
        if named.criterion == "increments" and named.kind != "empirical"
    }
    lifetime = {
        name: document.Lifetime(
            mean_years=_if_finite(model.mean_life()), median_years=_if_finite(model.median_life())
        )
        for name, model in models.items()
    }
    return calibration.model_copy(
        update={
            "failure_probability": {"years": years, **answers},
            "fit_error": relative_to({name: answers[name] for name in empirical}, empirical),
            "lifetime": lifetime,
            "leaves_out": calibration.omissions() or None,
        }
    )


def _single_shocks(ida: Ida, inputs: Inputs) -> float:
    """P[some mainshock in the study's span would alone take the new structure to the last state]; 0 if unknown."""
    study = inputs.source.study
    if not study.states or "fault_memory" in study.features:
        return 0.0
    sa_g, rate = hazard_cells(inputs.hazard)
    failing = np.mean([np.interp(sa_g, *curve) >= inputs.thresholds[-1] for curve in ida.curves()], axis=0)
    return -math.expm1(-study.lifetime.years * float(failing @ rate))


def _check_hazard_end(calibration: Calibration, ida: Ida, inputs: Inputs) -> None:
    """Suppose that every earthquake past the curve's end fails the structure, under whichever record."""
    end, years = inputs.hazard.sa_g[-1], calibration.failure_probability["years"]
    standing = np.mean(
        [
            np.interp(end, sa_g, np.maximum.accumulate(peak)) < inputs.thresholds[-1]
            for sa_g, peak in ida.curves()
        ]
    )
    failure = max(calibration.failure_probability[method] for method in calibration.chains())
    at_worst = failure - (1 - failure) * math.expm1(-standing * inputs.hazard.annual_rate[-1] * years)
    warn_if_curve_ends_early("drift", end, failure, at_worst)


def _if_finite(years: float) -> float | None:
    return years if math.isfinite(years) else None


def _circumstances(context: Context) -> dict[str, Any]:
    """The entries that say what was analysed, and how."""
    inputs, store, bounds = context.inputs, context.store, context.bounds
    study, structure, audits = inputs.source.study, inputs.structure, context.finish_audits()
    intervals = document.Intervals(
        level=LEVEL,
        resamples=study.bootstrap.resamples,
        bounds=without_empty(bounds.total),
        from_lives=without_empty(bounds.from_lives),
        from_records=without_empty(bounds.from_records),
    )
    return {
        "format_version": document.FORMAT_VERSION,
        "name": inputs.source.name,
        "description": study.description,
        "units": document.UNITS,
        "structure": document.StructureSummary(
            model=study.structure.model,
            period_s=structure.period,
            yield_displacement_m=structure.yield_displacement,
            yield_acceleration_g=structure.yield_acceleration_g,
        ),
        "aging": study.aging,
        "features": in_order(study.features) or None,
        "intervals": intervals if bounds.total or bounds.from_lives else None,
        "audit": document.AuditSummary(**asdict(sum(audits.values(), Audit()))),
        "provenance": document.Provenance(
            versions={**{name: version(name) for name in _LIBRARIES}, "python": platform.python_version()},
            engine=context.chosen.name,
            seed=study.seed,
            input_hashes={
                "study": digest(study.model_dump_json(exclude_unset=True)),
                "structure": digest(structure),
                "records": digest([record.digest for record in inputs.records]),
                "hazard": digest(inputs.hazard.sa_g, inputs.hazard.annual_rate),
            },
            shocks={
                table: {status.name.lower(): count for status, count in store.statuses(table).items()}
                for table in audits
            },
        ),
    }
