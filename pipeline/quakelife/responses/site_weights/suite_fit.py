"""How well the weighted records stand for the site, at the intensities that its failures come from."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import apart, notify, significant
from quakelife.hazard.shapes import LEVELS, onto_levels
from quakelife.responses.site_hazard import SiteHazard, hazard_cells

FEWEST_EFFECTIVE = 5.0
MOST_EXCESS = 1.25
_WIDEST = 100.0  # of a factor by regression, which is unbounded if a handful of records show no scatter


@dataclass(frozen=True, eq=False)
class SuiteFit:
    band_s: tuple[float, float]
    """The band of periods that best predicts the records' failure intensities."""
    sa_g: float
    """The median intensity of the shocks that fail the structure."""
    effective_records: float
    by_cause: FloatArray
    """The shares of those shocks, by the causes of the site's `Shapes`."""
    magnitude: float | None
    distance_km: float | None
    epsilon: float
    excess: float
    """The failure rate with each shock's nearest record over that with its own shape, by regression."""
    lacks_peaks: bool
    """Whether more of the site's spectra lie below all the records' over the band than above them."""
    site_range: tuple[float, float]
    """Factors on the failure rate, from the mildest to the harshest site that the study's hazard allows."""

    @classmethod
    def of(cls, site_hazard: SiteHazard, capacity_factor: float = 1.0) -> Self:
        """The suite's fit for a structure with this share of the new one's capacity."""
        weighting, site = site_hazard.weighting, site_hazard.shapes
        assert weighting and site
        sa_g, rate = hazard_cells(site_hazard.curve)
        shares = site_hazard.shares(sa_g)
        fails = np.log(sa_g / capacity_factor) >= weighting.ln_failure[:, None]
        failing = rate * (shares * fails).sum(axis=0)
        failing = failing / failing.sum() if failing.any() else 1.0 * (np.arange(len(sa_g)) == len(sa_g) - 1)
        by_level = onto_levels(sa_g, failing)
        has_causes = len(site.cause) > 0
        by_cause = softmax(site.ln_cause_density, axis=0) @ by_level if has_causes else np.zeros(0)
        exact, *others = _regressed(site_hazard, onto_levels(sa_g, rate), np.log(LEVELS / capacity_factor))
        factors = np.clip(np.divide(others, exact), 1 / _WIDEST, _WIDEST) if exact else np.ones(3)
        excess, mildest, harshest = factors.tolist()
        band = weighting.profiles[0][:1]
        index = band @ weighting.shape.T
        below, not_above = site.below(band, np.array([[index.min(), index.max()]]))[0] @ by_level
        first, last = np.flatnonzero(band[0])[[0, -1]]
        median = float(sa_g[np.searchsorted(np.cumsum(failing), 0.5)])
        return cls(
            (site.periods[first], site.periods[last]),
            median,
            float(1 / (failing @ (shares**2).sum(axis=0))) / weighting.directions,  # a recording shakes both
            by_cause,
            float(by_cause @ site.cause[:, 0]) if has_causes else None,
            float(by_cause @ site.cause[:, 1]) if has_causes else None,
            float((site.share * site.epsilon).sum(axis=0) @ by_level),
            excess,
            bool(below > 1 - not_above),
            (min(mildest, 1), max(harshest, 1)),
        )

    @property
    def covers(self) -> bool:
        return self.effective_records >= FEWEST_EFFECTIVE and 1 / MOST_EXCESS < self.excess < MOST_EXCESS

    @property
    def epistemic_factors(self) -> tuple[float, float]:
        """Factors on the bounds of a failure rate, for what a bootstrap cannot see.

        They allow one effective record's share either way, and twice the excess in logarithm, since it is extrapolated.
        """
        spread, excess = (1, 1) if self.covers else (1 + 1 / self.effective_records, self.excess)
        mildest, harshest = self.site_range
        low, high = mildest * min(excess**-2, 1) / spread, harshest * max(excess**-2, 1) * spread
        return max(low, 1 / _WIDEST), min(high, _WIDEST)

    def warn(self, has_intervals: bool) -> None:
        if self.covers:
            return
        low, high = (significant(factor, 2) for factor in self.epistemic_factors)
        cause = widened = ""
        if self.magnitude:
            cause = (
                f", from about magnitude {self.magnitude:.1f} at {self.distance_km:.0f} km on similar ground"
            )
        if has_intervals:
            widened = (
                " Intervals of failure probability are widened by that, and those of parameters are not."
            )
        notify(
            "records.coverage",
            f"The suite cannot cover the site. Near {self.sa_g:.2g} g, where failures come from, it has "
            f"{self.effective_records:.1f} effective records, and too few that are "
            f"{'weak' if self.lacks_peaks else 'strong'} from {self.band_s[0]:.2g} to {self.band_s[1]:.2g} s for "
            f"their intensity. Add such records{cause}. The failure rate may be {low} to {high} times as "
            f"high.{widened}",
            max(apart(factor, 1) for factor in self.epistemic_factors),
        )


def _regressed(site_hazard: SiteHazard, rate: FloatArray, ln_sa: FloatArray) -> list[float]:
    """Failure rates by regression: with each shock's own shape, and with its nearest record.

    The last two are for the shapes at either end of the 95 % range of what is unknown of the site.
    """
    weighting, site = site_hazard.weighting, site_hazard.shapes
    assert weighting and site
    profiles, chances = weighting.profiles
    intercept, slope, scatter = (column[:, None, None] for column in weighting.regression(profiles))
    (mean, sigma), index = site.of_index(profiles), (profiles @ weighting.shape.T)[:, :, None]
    unknown = slope**2 * np.einsum("glik,ki->kgl", site.unknown @ profiles.T, profiles).clip(0)
    margin, variance = ln_sa - intercept - slope * mean, scatter**2 + (slope * sigma) ** 2
    known = np.sqrt(np.maximum(variance - unknown, scatter**2))
    parts = [
        site.share * ndtr(margin / np.sqrt(variance)),
        weighting.nearest(site, weighting.counts > 0) * ndtr((ln_sa - intercept - slope * index) / scatter),
        *(site.share * ndtr((margin + side * ndtri(0.975) * np.sqrt(unknown)) / known) for side in (-1, 1)),
    ]
    return [float(chances @ part.sum(axis=1) @ rate) for part in parts]
