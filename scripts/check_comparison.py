"""Counts how often a comparison's intervals hold the truth: python scripts/check_comparison.py [TRIALS]

Each trial draws a suite whose capacities are lognormal, and correlated between A and B, and compares them as two
tables of IDA curves. The hazard is a power law, so the true rates are known. It takes about five minutes.
"""

import contextlib
import sys
import tempfile
from typing import Any

import numpy as np
import pandas

import quakelife
from quakelife.common.arrays import FloatArray
from quakelife.common.messages import collect_notices

RATE_AT_1_G, SLOPE, YEARS, DISCOUNT = 2e-4, 2.5, 50, 0.03
MEDIANS_G, DISPERSION, CORRELATION, RECORDS = np.array([1.0, 1.4]), 0.35, 0.9, 30


def hazard(
    rate_at_1_g: float = RATE_AT_1_G, slope: float = SLOPE, measure: str = "SA(0.5)"
) -> pandas.DataFrame:
    sa_g = np.geomspace(0.02, 20, 31)
    return pandas.DataFrame({"Sa (g)": sa_g, f"rate {measure}": rate_at_1_g * sa_g**-slope})


def study_of(capacities_g: FloatArray, names: Any = None) -> dict[str, Any]:
    """Straight IDA curves that reach failure, and a total loss, at these intensities."""
    rows = [
        (f"record {name}", share * capacity, share * 0.02)
        for name, capacity in zip(
            range(len(capacities_g)) if names is None else names, capacities_g, strict=True
        )
        for share in (0.3, 0.7, 1 + 0.1 / capacity)  # a last demand that repeats would be read as a collapse
    ]
    table = pandas.DataFrame(rows, columns=["record", "SA(0.5) (g)", "drift"])
    return {
        "responses": {"file": table, "kind": "ida", "intensity": "SA(0.5) (g)", "demand": "drift"},
        "hazard": {"curve": hazard()},
        "states": {"drifts": [0.02]},
        "losses": {"ratios": [1.0]},
        "bootstrap": {"resamples": 200},
    }


def suite(generator: np.random.Generator) -> FloatArray:
    """A row of capacities for A, and one for B."""
    normals = generator.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], RECORDS)
    return (MEDIANS_G * np.exp(DISPERSION * normals)).T


def main(trials: int) -> None:
    rates = RATE_AT_1_G * MEDIANS_G**-SLOPE * np.exp((SLOPE * DISPERSION) ** 2 / 2)
    failures, worth = -np.expm1(-YEARS * rates), -np.expm1(-DISCOUNT * YEARS) / DISCOUNT
    truths = np.array([failures[1] / failures[0], worth * (rates[0] - rates[1])])
    generator, intervals = np.random.default_rng(1), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), collect_notices():
        for _ in range(trials):
            a, b = map(study_of, suite(generator))
            found = quakelife.compare(a, b, report=False, jobs=1)
            assert found.drift and found.losses
            intervals.append([found.drift.interval, found.losses.benefit_interval])
    low, high = np.array(intervals).T
    for name, truth, lows, highs in zip(("failure ratio", "benefit"), truths, low, high, strict=True):
        print(
            f"{name}: {truth:.3g} is inside {np.mean((lows <= truth) & (truth <= highs)):.1%} of {trials} intervals, "
            f"below {np.mean(truth < lows):.1%} and above {np.mean(truth > highs):.1%}; the median one is "
            f"{np.median(lows):.3g} to {np.median(highs):.3g}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
