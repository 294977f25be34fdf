"""The results in sweep.csv, from each row's calibration."""

from itertools import combinations

import numpy as np

from quakelife.calibration.results import RunResults
from quakelife.common.arrays import Row
from quakelife.common.messages import MODEST, notify
from quakelife.methods.increments.entry import DISTRIBUTIONS
from quakelife.methods.tail.method import TailFit
from quakelife.study.schema import Study

_SUBJECTS = {
    "empirical": "The columns of the increment models leave",
    "back_to_back": "The columns of the chain leave",
    "costs": "The costs leave",
}
_PARAMETERS = (
    *("damaging_rate", "mean", "variance", "reaching_capacity", "exponential_rate"),
    *(f"gamma{fit}_{name}" for fit in ("", "_moments") for name in ("shape", "rate")),
    *(f"inverse_gaussian{fit}_{name}" for fit in ("", "_moments") for name in ("mean", "shape")),
)


def result_columns(study: Study) -> list[str]:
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
    return columns + ["best_threshold", "present_value"] * bool(study.costs)


def row_of(results: RunResults) -> Row:
    """The `result_columns`, and perhaps more. It warns of what they leave out, as a row has no other place to."""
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
    if costs := calibration.costs:
        row |= {
            "best_threshold": costs.best_threshold,
            "present_value": costs.answer_at(costs.best_threshold),
        }
    return row
