"""Each model beside the simulated lives."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.calibration.named import NamedModel
from quakelife.calibration.parts import ModelError
from quakelife.common.numbers import significant

CLOSE_ENOUGH = 0.05  # far below the doubt about any hazard curve, however narrow the simulation's interval


def refutation(calibration: Calibration, key: str, years: float) -> str | None:
    """How the lives rule out this model at an age, if they do."""
    named = next((named for named in calibration.fitted(earthquakes_alone=True) if named.key == key), None)
    if not (named and calibration.simulation):
        return None
    observed = calibration.simulation.criteria[named.criterion]
    lives = observed.lifetime()
    if not lives.covers(years):
        return None
    failure, simulated = (float(model.failure_probability(years)) for model in (named.model, lives))
    low, high = observed.interval_at(years, simulated, calibration.simulation.lives)
    if not rules_out(failure, simulated, (low, high)):
        return None
    return (
        f"By age {years:g}, for earthquakes alone, {named.name} gives {significant(failure)} where the "
        f"simulated lives give {significant(simulated)} ({significant(low)} to {significant(high)}). "
        f"For a model to use at this age, run the study with lifetime.years = {years:g}."
    )


def roughness(calibration: Calibration, named: NamedModel, years: float, since: float) -> str | None:
    """Of the lives' own value, if too few of them failed between these ages."""
    if not (named.kind.role == "lives" and calibration.simulation and years > since):
        return None
    observed = calibration.simulation.observed(named.criterion, bool(calibration.aging))
    earlier, later = np.interp([since, years], observed.ages, observed.failed)
    share = (later - earlier) / (1 - earlier)
    low, high = observed.interval_at(years, share, calibration.simulation.lives)
    if high <= 2 * share:
        return None
    return (
        f"{named.label}: too few failed by age {years:g} to tell more than {significant(low)} to {significant(high)}. "
        f"Use a model, or run the study with lifetime.years = {years:g}."
    )


def model_errors(calibration: Calibration, years: float) -> dict[str, ModelError]:
    """The lives hold earthquakes alone, so the models are taken without aging or extensions."""
    if calibration.simulation is None:
        return {}
    errors = {}
    for named in calibration.fitted(earthquakes_alone=True):
        criterion, model = named.criterion, named.model
        observed, failure = (
            calibration.simulation.criteria[criterion],
            float(model.failure_probability(years)),
        )
        simulated, life = observed.failure_probability, model.mean_life()
        errors[named.key] = ModelError(
            criterion=criterion,
            failure_probability=failure,
            simulated=simulated,
            simulated_interval=observed.interval,
            within_interval=observed.interval[0] <= failure <= observed.interval[1],
            relative_error=failure / simulated - 1 if simulated else None,
            mean_life_error=life / observed.mean_years - 1
            if observed.mean_years and life < math.inf
            else None,
            largest_gap=float(
                np.abs(model.failure_probability(observed.ages) - np.array(observed.failed)).max()
            ),
        )
    return errors


def relative_to(values: Mapping[str, float], references: Mapping[str, float]) -> dict[str, float]:
    """Each value over its reference, less 1; left out where the reference is zero."""
    return {name: value / references[name] - 1 for name, value in values.items() if references[name] > 0}


def rules_out(value: float, simulated: float, interval: Sequence[float]) -> bool:
    return not interval[0] <= value <= interval[1] and abs(value - simulated) > CLOSE_ENOUGH * simulated


def is_below_single_shocks(failure: float, single_shocks: float) -> bool:
    """Accumulated damage can only add to the failures that single shocks give."""
    return failure < (1 - CLOSE_ENOUGH) * single_shocks
