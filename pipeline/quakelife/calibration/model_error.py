"""Each model beside the simulated lives."""

import math
from typing import NamedTuple

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.calibration.parts import ModelError
from quakelife.common.messages import significant
from quakelife.methods.lives.entry import Observed
from quakelife.models.entry import NamedModel
from quakelife.models.intervals import rules_out


class Comparison(NamedTuple):
    """A model, and simulated lives that hold the same parts of the study."""

    named: NamedModel
    observed: Observed
    words: str


def comparisons(calibration: Calibration, key: str) -> list[Comparison]:
    """A model beside the lives: for earthquakes alone, and for the whole study if both hold more of it."""
    alone, whole = (
        next((named for named in calibration.fitted(is_alone) if named.key == key), None)
        for is_alone in (True, False)
    )
    if not (alone and whole and (simulation := calibration.simulation)):
        return []
    found = [Comparison(alone, simulation.criteria[alone.criterion], "")]
    if whole.includes != alone.includes:
        found[0] = found[0]._replace(words=", for earthquakes alone")
        if calibration.lives(whole.criterion).includes == whole.includes:
            found.append(Comparison(whole, simulation.observed(whole.criterion, bool(calibration.aging)), ""))
    return found


def refutation(calibration: Calibration, key: str, years: float) -> str | None:
    """How the lives rule out this model at an age, if they do."""
    for named, observed, words in comparisons(calibration, key):
        assert calibration.simulation
        if (lives := observed.lifetime()).covers(years):
            failure, simulated = (float(model.failure_probability(years)) for model in (named.model, lives))
            low, high = observed.interval_at(years, simulated, calibration.simulation.lives)
            if rules_out(failure, simulated, (low, high)):
                return (
                    f"By age {years:g}{words}, {named.name} gives {significant(failure)} where the simulated lives "
                    f"give {significant(simulated)} ({significant(low)} to {significant(high)})."
                )
    return None


def roughness(calibration: Calibration, named: NamedModel, years: float, since: float) -> str | None:
    """A warning for the lives' value, if too few of them failed between these ages."""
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
        f"Run the study with lifetime.years = {years:g}."
    )


def model_errors(calibration: Calibration, years: float) -> dict[str, ModelError]:
    """Each model's error against the lives, for earthquakes alone: without aging or extensions."""
    if not (simulation := calibration.simulation):
        return {}
    return {
        named.key: model_error(named, simulation.criteria[named.criterion], years)
        for named in calibration.fitted(earthquakes_alone=True)
    }


def model_error(named: NamedModel, observed: Observed, years: float) -> ModelError:
    model, simulated = named.model, observed.failure_probability
    failure, life = float(model.failure_probability(years)), model.mean_life()
    return ModelError(
        criterion=named.criterion,
        failure_probability=failure,
        simulated=simulated,
        simulated_interval=observed.interval,
        within_interval=observed.interval[0] <= failure <= observed.interval[1],
        relative_error=failure / simulated - 1 if simulated else None,
        mean_life_error=life / observed.mean_years - 1 if observed.mean_years and life < math.inf else None,
        largest_gap=float(np.abs(model.failure_probability(observed.ages) - np.array(observed.failed)).max()),
    )


def rules_out_mean_life(observed: Observed, error: ModelError) -> bool:
    life, interval = observed.mean_years, observed.mean_interval
    return bool(life and interval and rules_out(life * (1 + (error.mean_life_error or 0)), life, interval))
