"""The columns of sweep.csv, and their values from each row's calibration."""

from itertools import combinations

import numpy as np

from quakelife.calibration.results import RunResults
from quakelife.common.arrays import Row
from quakelife.common.messages import MODEST, notify
from quakelife.methods.increments.entry import DISTRIBUTIONS
from quakelife.methods.losses.entry import place_of
from quakelife.methods.tail.method import TailFit
from quakelife.stages.sweep_export import ERRORS, is_exported
from quakelife.study.schema import Study
from quakelife.study.sweep import Sweep
from quakelife.study.sweep_classes import LIMIT_COLUMNS
from quakelife.study.sweep_sites import SweepSite

_SUBJECTS = {
    "empirical": "The columns of the increment models leave",
    "back_to_back": "The columns of the chain leave",
    "costs": "The costs leave",
    "losses": "The losses leave",
}
_LOSSES = {
    "annual_loss": ("", "annual"),
    "loss_present_value": ("", "present_value"),
    "annual_loss_never_repaired": ("left_in_place", "annual"),
}
_WITH_DOWNTIME = {
    "annual_loss_slow_repair": ("slow_repair", "annual"),
    "annual_downtime_days": ("", "annual_downtime_days"),
}
_PARAMETERS = (
    *("damaging_rate", "mean", "variance", "reaching_capacity", "exponential_rate"),
    *(f"gamma{fit}_{name}" for fit in ("", "_moments") for name in ("shape", "rate")),
    *(f"inverse_gaussian{fit}_{name}" for fit in ("", "_moments") for name in ("mean", "shape")),
)


def columns_of(sweep: Sweep, study: Study, sites: list[SweepSite]) -> list[str]:
    left_out = {"initial_cost", *(column for columns in LIMIT_COLUMNS.values() for column in columns)}
    columns = ["case", "site", *["lon", "lat"] * any(site.lon_lat for site in sites)]
    columns += [key for key in sweep.keys if key not in left_out]
    columns += ["period_s", "yield_acceleration_g", "yield_displacement_m"]
    if study.states and (sweep.classes or study.states.rule):
        columns += ["limits_in", *LIMIT_COLUMNS["limits"][: study.states.limit_count]]
    columns += _result_columns(study)
    columns += [*ERRORS][: 1 + bool(study.losses)] * is_exported(study)
    return [*dict.fromkeys(columns), *["initial_cost", "total_cost"] * sweep.has_initial_cost, "error"]


def _result_columns(study: Study) -> list[str]:
    columns = []
    for criterion, table in (("drift", study.states), ("increments", study.increments)):
        ends = ("", *("_low", "_high") * bool(study.bootstrap.resamples or study.lives()), "_model")
        columns += [f"answer_{criterion}{end}" for end in ends if table]
    columns.append("share_past_curve")
    if study.records and study.records.weights != "equal":
        columns += ["spectral_shape", "effective_records", "covers_site"]
    if study.increments:
        columns += [*(f"failure_{key}" for key in DISTRIBUTIONS), "failure_if_all_beyond_fail", *_PARAMETERS]
    if study.states and "back_to_back" in study.states.methods:
        pairs = combinations(range(len(study.states.state_names)), 2)
        columns += [
            "failure_back_to_back",
            "mean_life_back_to_back_years",
            *(f"rate_{i}_to_{j}" for i, j in pairs),
        ]
    if study.losses:
        ends = ("", *("_low", "_high") * bool(study.bootstrap.resamples))
        names = _LOSSES | _WITH_DOWNTIME if study.losses.downtime_days else _LOSSES
        columns += [name + end for name in names for end in ends]
    return columns + ["best_threshold", "break_even", "present_value"] * bool(study.costs)


def row_of(results: RunResults) -> Row:
    """The columns of results, and perhaps more. It warns of what they leave out, as a row has no other place to."""
    calibration, tail = results.calibration, results.fits.of(TailFit)
    assert tail and calibration.weighting
    row: Row = {f"failure_{key}": value for key, value in calibration.failure_probability.items()}
    for criterion, answer in calibration.headlines().items():
        low, high = answer.interval or (None, None)
        ends = {"": answer.failure_probability, "_low": low, "_high": high, "_model": answer.model}
        row |= {f"answer_{criterion}{end}": value for end, value in ends.items()}
    row |= {"share_past_curve": tail.share, "spectral_shape": "equal_weights"}
    if calibration.weighting.weights == "site" and (site := calibration.weighting.site):
        row["spectral_shape"] = calibration.weighting.target
        row |= site.model_dump(include={"effective_records", "covers_site"})
    if calibration.increments and calibration.hazard_end:
        row |= {place.replace(".", "_"): value for place, value in calibration.increments.by_place().items()}
        row["failure_if_all_beyond_fail"] = calibration.hazard_end.failure_if_all_beyond_fail
    if chain := calibration.chains().get("back_to_back"):
        row["mean_life_back_to_back_years"] = chain.mean_lifetime_years
        row |= {
            f"rate_{i}_to_{j}": float(rate) for (i, j), rate in np.ndenumerate(chain.chain().rates) if i < j
        }
    subjects = {
        answer.model: f"answer_{criterion} leaves" for criterion, answer in calibration.headlines().items()
    }
    for key, missing in calibration.left_out().items():
        if subject := subjects.get(key) or _SUBJECTS.get(key):
            notify("model.leaves_out", f"{subject} out {missing}.", MODEST if key in subjects else 1.0)
    if losses := calibration.losses:
        bounds = calibration.intervals.bounds if calibration.intervals else {}
        for column, (case, name) in (_LOSSES | _WITH_DOWNTIME).items():
            low, high = bounds.get(place_of(case, name), (None, None))
            row |= {
                column: getattr(losses.cases().get(case), name, None),
                f"{column}_low": low,
                f"{column}_high": high,
            }
    if costs := calibration.costs:
        row |= {
            "best_threshold": costs.best_threshold,
            "break_even": costs.break_even,
            "present_value": costs.answer_at(costs.best_threshold),
        }
    return row
