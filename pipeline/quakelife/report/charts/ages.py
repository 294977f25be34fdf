"""The ages over which lifetimes are drawn."""

from collections.abc import Sequence

from quakelife.calibration.document import Calibration


def age_range(calibration: Calibration, models: Sequence[str]) -> tuple[float, float]:
    """From early in life until nearly all have failed, with the study's span inside."""
    years, median = calibration.failure_probability["years"], median_age(calibration, models)
    return min(years / 2, median / 100), max(2 * years, 5 * median)


def median_age(calibration: Calibration, models: Sequence[str]) -> float:
    """The first that is finite, or else the study's span."""
    medians = (calibration.lifetime[name].median_years for name in models)
    return next(filter(None, medians), calibration.failure_probability["years"])
