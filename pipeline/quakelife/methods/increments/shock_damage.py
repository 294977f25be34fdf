"""Damage in one shock: the IDA curves, weighted by how often the site sees each intensity."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from quakelife.common.arrays import FloatArray
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.increments.settings import GivenIntensity
from quakelife.responses.ida import DamageCurves
from quakelife.responses.site_hazard import SiteHazard

CELLS_PER_DOUBLING = 48
# Slices of a standard normal, thin in the upper tail, which sets the variance.
_SLICES = np.append(np.linspace(0, 0.96, 49), 1 - np.geomspace(0.04, 1e-7, 40)[1:])


@dataclass(frozen=True, eq=False)
class ShockDamage:
    """`damage[record, cell]` at the intensity `sa_g[cell]`, which the site sees `rate[cell]` times a year."""

    sa_g: FloatArray
    rate: FloatArray
    damage: FloatArray
    given_intensity: GivenIntensity = "points"

    @classmethod
    def on_site(
        cls, curves: DamageCurves, hazard: HazardCurve, given_intensity: GivenIntensity = "points"
    ) -> "ShockDamage":
        # The spectra that admitted this curve put yield a hair away from where Newmark's steps put it.
        end = hazard.sa_g[-1]
        onsets = np.clip(curves.yield_sa_g, hazard.sa_g[0], end)
        steps = math.ceil(CELLS_PER_DOUBLING * math.log2(end / onsets.min()))
        # Each record's yield is an edge, so that no cell is part damaging.
        edges = np.union1d(np.geomspace(onsets.min(), end, max(steps, CELLS_PER_DOUBLING) + 1), onsets)
        sa_g, rate = hazard.cells(edges)
        return cls(sa_g, rate, curves.at(sa_g), given_intensity)

    def points(self, site_hazard: SiteHazard | None = None) -> tuple[FloatArray, FloatArray]:
        """Every positive damage and its annual rate, with the records' shares in `site_hazard` or else equal ones."""
        damage, share = self.given_cell(site_hazard)
        return damage[share > 0], (share * self.rate)[share > 0]

    def given_cell(self, site_hazard: SiteHazard | None) -> tuple[FloatArray, FloatArray]:
        """In each column: damages, and the chance of each that is positive."""
        damage = self.damage
        share = site_hazard.shares(self.sa_g) if site_hazard else np.full((len(damage), 1), 1 / len(damage))
        if self.given_intensity == "lognormal":
            damaging, mean, deviation = lognormal_given_intensity(damage, share)
            normal = ndtri((_SLICES[:-1] + _SLICES[1:]) / 2)[:, None]
            damage, share = np.exp(mean + deviation * normal), np.diff(_SLICES)[:, None] * damaging
        return damage, share * (damage > 0)


def lognormal_given_intensity(
    damage: FloatArray, share: FloatArray | float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each column: the share of positive damages, and the log mean and log deviation that keep their moments.

    Moments of the logarithms would be swamped by any record that has only just yielded.
    """
    damaging, first, second = ((share * values).sum(axis=0) for values in (damage > 0, damage, damage**2))
    mean = np.divide(first, damaging, out=np.ones_like(first), where=damaging > 0)
    spread = np.divide(second, first * mean, out=np.ones_like(first), where=damaging > 0)
    log_variance = np.log(np.where(spread > 1 + 1e-12, spread, 1.0))  # a root would magnify rounding
    return damaging, np.log(mean) - log_variance / 2, np.sqrt(log_variance)
