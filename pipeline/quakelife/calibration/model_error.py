"""Each model beside the simulated lives."""

import math

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.calibration.entries.simulation import ModelError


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
