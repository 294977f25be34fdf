"""Failure of the new structure in one mainshock: the least that any lifetime can give."""

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.responses.demand import Demand
from quakelife.responses.extended_lives import LifeExtensions
from quakelife.responses.ida import Ida
from quakelife.responses.site_hazard import SiteHazard, hazard_cells


def single_shock_failure(
    ida: Ida, demand: Demand, site_hazard: SiteHazard, extensions: LifeExtensions, ages: FloatArray
) -> FloatArray:
    """The probability by each of `ages`, for Poisson mainshocks on the structure at its strongest."""
    strongest = max(extensions.capacities)
    scattered = site_hazard.with_model_error()
    rate = scattered.rate_of(ida.fails(demand, hazard_cells(scattered.curve)[0] / strongest))
    return -np.expm1(-rate * extensions.changing_rate.steady_years(ages))
