"""The models' names for people, and the cautions that a calibration earns."""

import math
from collections.abc import Sequence
from itertools import combinations

from quakelife.calibration.document import Calibration
from quakelife.calibration.entries.increments import HazardEnd
from quakelife.calibration.refutation import is_below_single_shocks
from quakelife.common.arrays import FloatArray
from quakelife.common.notices import notify

MODEL_LABELS = {
    "empirical": "Empirical",
    "gamma": "Gamma",
    "gamma_delta": "Gamma, delta form",
    "inverse_gaussian": "Inverse Gaussian",
    "inverse_gaussian_delta": "Inverse Gaussian, delta form",
    "exponential": "Exponential",
    "exponential_delta": "Exponential, delta form",
    "gamma_censored": "Gamma, censored",
    "inverse_gaussian_censored": "Inverse Gaussian, censored",
    "gamma_virtual_age": "Gamma, virtual age",
    "gamma_virtual_age_delta": "Gamma, virtual age, delta form",
    "back_to_back": "Chain, back-to-back",
    "sequences": "Chain, sequences",
    "simulated": "Simulated lives",
    "simulated_increments": "Simulated lives, summed damage",
}

MODEL_NAMES = {  # within a sentence
    "empirical": "the empirical model",
    "gamma": "the gamma model",
    "inverse_gaussian": "the inverse Gaussian model",
    "exponential": "the exponential model",
    "gamma_censored": "the censored gamma model",
    "inverse_gaussian_censored": "the censored inverse Gaussian model",
    "back_to_back": "the back-to-back chain",
    "sequences": "the chain from sequences",
}

_SITES = {"cluster_": "with aftershocks", "renewal_": "with fault memory"}
for _words, _joint in ((MODEL_LABELS, ", "), (MODEL_NAMES, " ")):
    _words |= {
        prefix + key: text + _joint + site
        for prefix, site in _SITES.items()
        for key, text in _words.items()
        if not key.startswith(("simulated", "sequences"))
    }

CRITERION_LABELS = {"increments": "failure by summed damage", "drift": "failure by drift"}

NOTABLE_CHANGE = 0.05


def warn_if_curve_ends_early(criterion: str, last_sa_g: float, failure: float, at_worst: float) -> bool:
    if ends_early := at_worst > (1 + NOTABLE_CHANGE) * failure:
        notify(
            f"The hazard curve ends too early: at its last level, {last_sa_g:.3g} g, not every record fails the "
            f"structure. Stronger earthquakes could raise the probability of {CRITERION_LABELS[criterion]} from "
            f"{failure:.3g} to as much as {at_worst:.3g}. Extend the curve."
        )
    return ends_early


def warn_of_hazard_end(end: HazardEnd, empirical_failure: float) -> None:
    if warn_if_curve_ends_early(
        "increments", end.last_sa_g, empirical_failure, end.failure_if_all_beyond_fail
    ):
        return
    moved = {
        name: change
        for name in ("gamma", "inverse_gaussian", "exponential")
        if abs(change := end.change_if_shortened.get(name, 0.0)) > NOTABLE_CHANGE
    }
    if moved:
        changes = ", ".join(f"{change:+.0%} ({MODEL_LABELS[name]})" for name, change in moved.items())
        empirical = end.change_if_shortened.get("empirical", 0.0)
        advice = " Prefer the empirical model or a censored fit." if abs(empirical) <= NOTABLE_CHANGE else ""
        notify(
            f"The end of the hazard curve drives the fits by moments. Ending it at {end.shortened_sa_g:.3g} g "
            f"instead of {end.last_sa_g:.3g} g changes the failure probability by {changes}, and the empirical "
            f"one by {abs(empirical):.1%}.{advice}"
        )


def warn_of_dependence(calibration: Calibration) -> None:
    """For independent increments on a structure that its past changes."""
    measured, error = (
        "Simulate lives to measure the error.",
        calibration.model_error.get(calibration.site_prefix + "empirical"),
    )
    if error:
        years, (low, high) = calibration.failure_probability["years"], error.simulated_interval
        off = "" if error.relative_error is None else f", an error of {error.relative_error:+.0%}"
        life = (
            "" if error.mean_life_error is None else f" Its mean life is off by {error.mean_life_error:+.0%}."
        )
        measured = (
            f"For earthquakes alone, the empirical model gives {error.failure_probability:.3g} in {years:g} years and "
            f"the simulated lives {error.simulated:.3g} ({low:.3g} to {high:.3g}){off}.{life}"
        )
    notify(
        "Independent increments assume that a damaged structure answers like a new one, and this one does not. "
        + measured
    )


def warn_if_below_single_shocks(calibration: Calibration, single_shocks: float) -> None:
    error, years = calibration.model_error.get("sequences"), calibration.failure_probability["years"]
    if error and is_below_single_shocks(error.failure_probability, single_shocks):
        notify(
            f"The chain from sequences gives {error.failure_probability:.3g} for earthquakes in {years:g} years, but "
            f"by the IDA single shocks alone give {single_shocks:.3g}. Its lives saw too few: raise states.lives."
        )


def warn_of_sensitivity(calibration: Calibration) -> None:
    if calibration.audit and calibration.audit.chaotic:
        notify(
            f"This structure's response can be chaotic: in {calibration.audit.chaotic} audited shocks, a change of one "
            "part in a billion alters it, so they could not be compared with OpenSees. Statistics over many analyses "
            "hold, but single responses will differ between engines and machines."
        )


def warn_of_stronger_states(names: Sequence[str], median_g: FloatArray) -> None:
    """`median_g` is by initial state and by state reached."""
    found = {
        (float(median_g[damaged, state] / median_g[milder, state]), milder, damaged, state)
        for milder, damaged, state in combinations(range(len(names)), 3)
        if median_g[milder, state] < median_g[damaged, state] < math.inf
    }
    if found:
        _, milder, damaged, state = max(found)
        others = f" The same holds, less strongly, in {len(found) - 1} more cases." * (len(found) > 1)
        notify(
            f"A damaged structure comes out stronger than a less damaged one: to reach {names[state]} takes a median "
            f"{median_g[damaged, state]:.4g} g from {names[damaged]}, but {median_g[milder, state]:.4g} g from "
            f"{names[milder]}.{others} Repair may then seem to do harm. A few per cent is within the scatter of the "
            "records; more records, and all of them as second records, lessen it."
        )
