"""Stripes and clouds: demand that scatters about a trend, and collapse."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.curve import HazardCurve
from quakelife.responses.demand import FAR_PAST_FAILURE
from quakelife.responses.fragility import LEAST_DISPERSION, fit_lognormal
from quakelife.responses.imported.curves import Curve, fit_counts, with_expected_count
from quakelife.responses.imported.scatter import Line, Scatter
from quakelife.responses.imported.shocks import stripes_of

LEAST_SLOPE = 0.1  # of ln demand on ln intensity
_GRID = np.geomspace(1e-5, 100, 24 * 64)  # g
_SIDE = 60  # curves on either side of the median
_DEVIATIONS = 6.0  # that they span in a cloud
_NEGLIGIBLE = 1e-12
_BY_CHANCE = 0.05  # that either test refutes a true power law


class AboutTrend(Scatter):
    """Where the structure stands, its demand scatters about a trend. Collapse has a curve of its own."""

    USUAL_DISPERSION = 0.4  # of collapse, from record to record
    WIDEST_DISPERSION = 1.5  # of collapse; any wider, and intensity is hardly its cause

    @abstractmethod
    def trend(self, ln_sa: FloatArray) -> FloatArray:
        """The mean of ln demand at each ln intensity."""

    @property
    @abstractmethod
    def offsets(self) -> FloatArray:
        """How far each curve lies from the trend in ln demand, evenly spaced."""

    @abstractmethod
    def standing_shares(self, weights: FloatArray, ln_sa: FloatArray) -> FloatArray: ...

    @abstractmethod
    def standing_fragility(self, weights: FloatArray, limit: float) -> Curve: ...

    @cached_property
    def ln_sa(self) -> FloatArray:
        return np.log(self.shocks.sa_g)

    @cached_property
    def standing(self) -> tuple[FloatArray, FloatArray]:
        """The logarithms of intensity and demand."""
        return self.ln_sa[~self.shocks.collapsed], np.log(self.shocks.demand[~self.shocks.collapsed])

    @cached_property
    def lines(self) -> list[Line]:
        sa_g, median = np.append(0.0, _GRID), np.append(0.0, np.exp(self.trend(np.log(_GRID))))
        collapse = np.array([0, _GRID[0], _GRID[-1]]), np.array([0, 1, 1]) * FAR_PAST_FAILURE * self.failure
        return [(sa_g, median * math.exp(offset)) for offset in self.offsets] + [collapse]

    def shares(self, weights: FloatArray, sa_g: FloatArray, hazard: HazardCurve | None = None) -> FloatArray:
        collapsing = collapse(sa_g) if (collapse := self.collapse(weights, hazard)) else np.zeros(len(sa_g))
        shares = np.vstack([self.standing_shares(weights, np.log(sa_g)) * (1 - collapsing), collapsing])
        return np.where(shares > _NEGLIGIBLE, shares, 0.0)

    def fragility(self, weights: FloatArray, limit: float, hazard: HazardCurve) -> Curve:
        return self.counted(weights, limit, hazard) or self.modelled(weights, limit, hazard)

    def modelled(self, weights: FloatArray, limit: float, hazard: HazardCurve) -> Curve:
        return self.standing_fragility(weights, limit).or_else(self.collapse(weights, hazard))

    def counted(self, weights: FloatArray, limit: float, hazard: HazardCurve | None = None) -> Curve | None:
        """The lognormal fitted to whether each shock reached the limit, which assumes nothing of the demand."""
        curve = fit_counts(self.ln_sa, self.shocks.reached(limit), self.shocks.weight(weights))
        return curve if curve and curve.dispersion <= self.WIDEST_DISPERSION else None

    def collapse(self, weights: FloatArray, hazard: HazardCurve | None) -> Curve | None:
        if not self.shocks.collapsed.any():
            return None
        return self.counted(weights, math.inf, hazard) or fit_counts(
            self.ln_sa, self.shocks.collapsed, self.shocks.weight(weights), self.USUAL_DISPERSION
        )

    def _standing_weight(self, weights: FloatArray) -> FloatArray:
        return self.shocks.weight(weights)[~self.shocks.collapsed]


class Cloud(AboutTrend):
    """A power law with lognormal scatter."""

    def power_law(self, weights: FloatArray | None = None) -> tuple[float, float, float]:
        """ln a, b and the standard deviation of ln demand about a × intensity^b."""
        ln_sa, ln_demand = self.standing
        weight = np.ones(len(ln_sa)) if weights is None else self._standing_weight(weights)
        intercept, slope = straight_line(ln_sa, ln_demand, weight)
        squares = weight @ (ln_demand - intercept - slope * ln_sa) ** 2
        return intercept, slope, max(math.sqrt(squares / (weight.sum() - 2)), LEAST_DISPERSION)

    def trend(self, ln_sa: FloatArray) -> FloatArray:
        intercept, slope, _ = self.power_law()
        return intercept + slope * ln_sa

    @cached_property
    def offsets(self) -> FloatArray:
        return self.power_law()[2] * np.linspace(-_DEVIATIONS, _DEVIATIONS, 2 * _SIDE + 1)

    def standing_shares(self, weights: FloatArray, ln_sa: FloatArray) -> FloatArray:
        intercept, slope, deviation = self.power_law(weights)
        edges = (self.offsets[1:] + self.offsets[:-1])[:, None] / 2 + self.trend(ln_sa)
        above = special.ndtr((intercept + slope * ln_sa - edges) / deviation)
        return -np.diff(above, axis=0, prepend=1.0, append=0.0)

    def standing_fragility(self, weights: FloatArray, limit: float) -> Curve:
        intercept, slope, deviation = self.power_law(weights)
        return Curve(math.exp((math.log(limit) - intercept) / slope), deviation / slope)


class NewCloud(Cloud):
    """Fragilities follow the power law. On a damaged structure they cannot: weak shocks keep the demand left."""

    def fragility(self, weights: FloatArray, limit: float, hazard: HazardCurve) -> Curve:
        return self.modelled(weights, limit, hazard)

    def is_refuted(self) -> bool:
        """Whether the residuals' means (by Fisher's test) or their scatters (by Levene's) differ between bands."""
        ln_sa, ln_demand = self.standing
        residuals, band = ln_demand - self.trend(ln_sa), np.unique(bands_of(ln_sa), return_inverse=True)[1]
        count = np.bincount(band)
        if len(count) < 3 or residuals.std() < LEAST_DISPERSION:
            return False
        medians = np.array([np.median(residuals[band == number]) for number in range(len(count))])
        for values, fitted in ((residuals, 2), (np.abs(residuals - medians[band]), 1)):
            means = np.bincount(band, values) / count
            between = len(count) - fitted
            within = len(band) - len(count)
            critical = special.fdtri(between, within, 1 - _BY_CHANCE) * between / within
            if count @ (means - values.mean()) ** 2 > critical * np.sum((values - means[band]) ** 2):
                return True
        return False


class Stripes(AboutTrend):
    """Between two stripes, a mixture of their scatters. Beyond them, demand is in proportion to intensity."""

    @cached_property
    def ln_sa(self) -> FloatArray:
        ln_sa = np.log(self.shocks.sa_g)
        stripe = stripes_of(self.shocks.sa_g)
        return (np.bincount(stripe, ln_sa) / np.bincount(stripe))[stripe]

    @cached_property
    def _levels(self) -> tuple[FloatArray, IntArray, FloatArray]:
        """The ln levels at which some shock stands, the number of each such shock's level, and the trend there."""
        stripe = np.unique(self._grouped(self.standing[0]), return_inverse=True)[1]
        levels, means = (np.bincount(stripe, values) / np.bincount(stripe) for values in self.standing)
        rise = LEAST_SLOPE * levels  # where most collapse, those that stand may seem to move less
        return levels, stripe, np.maximum.accumulate(means - rise) + rise

    @property
    def levels_g(self) -> FloatArray:
        return np.exp(self._levels[0])

    def _grouped(self, ln_sa: FloatArray) -> np.ndarray:
        return ln_sa

    def counted(self, weights: FloatArray, limit: float, hazard: HazardCurve | None = None) -> Curve | None:
        """With a `hazard`, the median keeps the shocks' own rate there, which a fit to all levels alike would miss."""
        curve = super().counted(weights, limit)
        if not (curve and hazard):
            return curve
        rate = self._rates(self.shocks.weight(weights), hazard)
        return with_expected_count(curve, self.ln_sa, self.shocks.reached(limit), rate)

    def _rates(self, weight: FloatArray, hazard: HazardCurve) -> FloatArray:
        """The rate of the earthquakes that each shock stands for: its share of those within its stripe's width."""
        stripe = np.unique(self._grouped(self.ln_sa), return_inverse=True)[1]
        levels = np.bincount(stripe, self.ln_sa) / np.bincount(stripe)
        half = np.gradient(levels)[stripe] / 2 if len(levels) > 1 else np.ptp(self.ln_sa)
        lower, upper = hazard.rate(np.maximum(np.exp([self.ln_sa - half, self.ln_sa + half]), hazard.sa_g[0]))
        return (lower - upper) * weight / np.maximum(np.bincount(stripe, weight), _NEGLIGIBLE)[stripe]

    def trend(self, ln_sa: FloatArray) -> FloatArray:
        levels, _, means = self._levels
        return np.interp(ln_sa, levels, means - levels) + ln_sa

    @cached_property
    def _residuals(self) -> FloatArray:
        return self.standing[1] - self.trend(self.standing[0])

    @cached_property
    def offsets(self) -> FloatArray:
        return max(np.abs(self._residuals).max(), LEAST_DISPERSION) * np.linspace(-1, 1, 2 * _SIDE + 1)

    def standing_shares(self, weights: FloatArray, ln_sa: FloatArray) -> FloatArray:
        (levels, stripe, _), weight, count = self._levels, self._standing_weight(weights), len(self.offsets)
        place = np.interp(self._residuals, self.offsets, np.arange(count))
        below, table = np.minimum(place.astype(np.int64), count - 2), np.zeros((count, len(levels)))
        np.add.at(table, (below, stripe), weight * (below + 1 - place))
        np.add.at(table, (below + 1, stripe), weight * (place - below))
        drawn = (total := table.sum(axis=0)) > 0
        return np.array([np.interp(ln_sa, levels[drawn], row) for row in table[:, drawn] / total[drawn]])

    def standing_fragility(self, weights: FloatArray, limit: float) -> Curve:
        ln_grid = np.log(_GRID)
        ln_sa = np.interp(math.log(limit) - self.offsets, self.trend(ln_grid), ln_grid)
        share = np.diag(self.standing_shares(weights, ln_sa)) + _NEGLIGIBLE
        return Curve(*fit_lognormal(np.exp(ln_sa), np.ones(len(ln_sa), bool), share))


class BandedCloud(Stripes):
    """A cloud with no law assumed. Each band of intensity is a stripe, about a trend through their means."""

    @cached_property
    def ln_sa(self) -> FloatArray:
        return np.log(self.shocks.sa_g)

    def _grouped(self, ln_sa: FloatArray) -> np.ndarray:
        return bands_of(ln_sa)


def bands_of(ln_sa: FloatArray) -> IntArray:
    """The number of each shock's band. Bands have about equal counts, which grow as their number does."""
    bands = max(round(math.sqrt(len(ln_sa) / 2)), 2)
    return np.searchsorted(np.quantile(ln_sa, np.arange(1, bands) / bands), ln_sa, "right")


def straight_line(x: FloatArray, y: FloatArray, weight: FloatArray) -> tuple[float, float]:
    """Intercept and slope by least squares, with the slope at least `LEAST_SLOPE`."""
    mean_x, mean_y = (float(np.average(values, weights=weight)) for values in (x, y))
    slope = max(float(weight @ ((x - mean_x) * (y - mean_y)) / (weight @ (x - mean_x) ** 2)), LEAST_SLOPE)
    return mean_y - slope * mean_x, slope
