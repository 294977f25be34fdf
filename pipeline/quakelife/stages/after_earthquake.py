"""From a study and one earthquake to the failure probability day by day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quakelife.analyses.shaking import Shaking, curve_of
from quakelife.analyses.stored_ida import ida_on
from quakelife.analyses.suite_fit import SuiteFit
from quakelife.analyses.twin.carried import Doubt, widened_probabilities
from quakelife.analyses.twin.stored import warn_of_twin
from quakelife.calibration.features import OF_THE_SITE, in_words
from quakelife.calibration.intervals import percentile_bounds, without_empty
from quakelife.charts.saving import save_chart
from quakelife.common.errors import InputError
from quakelife.common.notices import Tell, collect_notices, notify, untold
from quakelife.exports.tables import write_table
from quakelife.hazard.aftershocks import Aftershocks
from quakelife.hazard.site import LEVELS
from quakelife.methods.chains.back_to_back_chain import fit_back_to_back
from quakelife.methods.clusters.days import Days, states_after
from quakelife.methods.clusters.days_chart import days_chart
from quakelife.stages.calibrate import prepare
from quakelife.stages.run import last_run_files
from quakelife.stages.setup import Setup, folder_name
from quakelife.store.folder import staging
from quakelife.store.publication import RESPONSES
from quakelife.study.reading import StudyFile

SUBFOLDER = "aftershocks"
LARGEST_MAGNITUDE, FARTHEST_KM = 9.5, 1000.0
DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Earthquake:
    magnitude: float
    distance_km: float
    state: str
    """That it left the structure in."""


@dataclass(frozen=True, eq=False)
class Outlook:
    earthquake: Earthquake
    states: Sequence[str]
    days: Days
    interval: list[float] | None
    """On the last day's failure probability, from resampling the records."""
    weights: str
    site_weighted: float | None
    """That probability with site weights, beside equal ones."""
    files: list[Path]
    reused: bool


def after_earthquake(
    source: StudyFile,
    earthquake: Earthquake,
    days: int | None,
    folder: Path,
    setup: Setup,
    tell: Tell = untold,
) -> Outlook:
    """Writes only into a subfolder of `folder`, which may hold a run's results."""
    return setup.or_in_opensees(lambda setup: _outlook(source, earthquake, days, folder, setup, tell))


def _outlook(
    source: StudyFile, earthquake: Earthquake, days: int | None, folder: Path, setup: Setup, tell: Tell
) -> Outlook:
    study, table = source.study, source.study.states
    with collect_notices():  # loading the inputs gives them again
        site = study.hazard.model(source.path)
    if site is None or site.aftershocks is None:
        raise InputError(
            f"{source.path}: has no aftershocks. Describe the site by its sources, and add [hazard.aftershocks], "
            "as in the example cluster-epp."
        )
    if table is None:
        raise InputError(f"{source.path}: has no damage states. Add [states], as in the example cluster-epp.")
    states, sequence = table.state_names, site.aftershocks
    state = _state_number(source, states, earthquake.state)
    earthquake = replace(earthquake, state=states[state])
    _check(source, earthquake, days, sequence)
    day = np.minimum(np.arange(1.0, (days or math.ceil(sequence.days)) + 1), sequence.days)
    inputs = prepare(source, setup.jobs, tell).inputs
    specimen, shaking = inputs.specimen, inputs.shaking
    above = site.after_mainshock(
        specimen.intensity.periods, LEVELS, earthquake.magnitude, earthquake.distance_km
    )
    if left_out := study.features - OF_THE_SITE:
        notify(f"The days after an earthquake leave out {in_words(left_out)}.")

    own = folder / SUBFOLDER
    with staging(own, last_run_files) as stage:
        with setup.bench(specimen, study.seed, own, stage, folder / RESPONSES) as bench:
            warn_of_twin(bench)
            if (errors := bench.specimen.twin_errors) and not errors.verdict:
                notify(f"{errors.in_words} The answer and its interval include that.")
            ida = ida_on(bench) if specimen.twin_runs else None
            weighted = shaking.weighted(bench) if shaking.shapes else None
            shaking = weighted if weighted and study.records.follow_site else shaking
            found = fit_back_to_back(bench, shaking, table)
            is_reused = len(bench.finish_audits()) == len(bench.reused)
        if is_reused:
            (stage / RESPONSES).unlink()
        after, suite = replace(shaking, hazard=curve_of(LEVELS, above)), None
        if weighted:
            with collect_notices():  # `above` gave them
                quakes = site.sequence(earthquake.magnitude, earthquake.distance_km)
            weighted = replace(weighted, hazard=after.hazard, shapes=weighted.shapes_of(quakes))
        if weighted and study.records.follow_site:
            after, (new, damaged) = weighted, found.fragilities.median_g[[0, state], -1]
            suite = SuiteFit.of(after, damaged / new if math.isfinite(new + damaged) else 1.0)
            suite.warn(has_intervals=True)
        shares = np.asarray(sequence.share_by(day))
        ordinary = states_after(found.rates(shaking)(1.0), state, day / DAYS_A_YEAR)
        result = Days(
            day,
            sequence.expected(earthquake.magnitude) * shares,
            states_after(found.rates(after)(1.0), state, shares),
            ordinary[:, -1],
        )
        name = f"M{earthquake.magnitude:g}_{earthquake.distance_km:g}km_{folder_name(earthquake.state)}"
        chart = days_chart(name, result)
        write_table(stage / f"{name}.csv", chart.table)
        save_chart(chart, stage)

    def by_last_day(own: Shaking) -> dict[str, float]:
        return {"failure": float(states_after(found.rates(own)(1.0), state, shares[-1:])[0, -1])}

    other = by_last_day(weighted)["failure"] if weighted and not suite else None
    interval = without_empty(percentile_bounds(after.bootstrap(by_last_day))).get("failure")
    if ida and interval:
        doubt = Doubt.of(bench.specimen, ida, after.hazard)
        interval = widened_probabilities(interval, doubt.from_damaged if state else doubt.from_new)
    interval = suite.widened(interval) if suite and interval else interval
    files = [own / f"{name}.{kind}" for kind in ("csv", "png", "pdf")]
    return Outlook(earthquake, states, result, interval, study.records.weights, other, files, is_reused)


def _state_number(source: StudyFile, states: Sequence[str], name: str) -> int:
    alike = [state for state in states if state.casefold() == name.casefold()]
    name = alike[0] if len(alike) == 1 else name
    if name not in states[:-1]:
        cause = "is failure itself" if name == states[-1] else "is none of its states"
        raise InputError(f"{source.path}: --state {name!r} {cause}. Give one of {', '.join(states[:-1])}.")
    return states.index(name)


def _check(source: StudyFile, earthquake: Earthquake, days: int | None, sequence: Aftershocks) -> None:
    if not sequence.smallest_magnitude < earthquake.magnitude <= LARGEST_MAGNITUDE:
        raise InputError(
            f"{source.path}: --magnitude is {earthquake.magnitude:g}. Give more than the smallest magnitude in "
            f"[hazard.aftershocks], {sequence.smallest_magnitude:g}, and at most {LARGEST_MAGNITUDE:g}."
        )
    if not 0 <= earthquake.distance_km <= FARTHEST_KM:
        raise InputError(
            f"--distance is {earthquake.distance_km:g}. Give the distance from the site to the epicentre in km, "
            f"from 0 to {FARTHEST_KM:g}."
        )
    if days is not None and not 1 <= days <= math.ceil(sequence.days):
        raise InputError(
            f"{source.path}: --days is {days}, and a sequence lasts {sequence.days:g} days. Give from 1 to "
            f"{math.ceil(sequence.days)}, or raise hazard.aftershocks.days."
        )
