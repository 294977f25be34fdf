"""How large a source's earthquakes are, and when a fault with memory breaks (Polidoro 2014, chapter 2)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import optimize, special

from quakelife.common.arrays import FloatArray, IntArray

TINY_STEP = 1e-9  # in magnitude: more than rounding, yet no change in the shaking

Family = Literal[
    "brownian_passage_time", "erlang", "inverse_gamma", "slip_predictable", "time_predictable", "poisson"
]
LABELS: dict[Family, str] = {
    "brownian_passage_time": "Brownian passage time",
    "erlang": "Erlang",
    "inverse_gamma": "Inverse gamma",
    "slip_predictable": "Slip-predictable",
    "time_predictable": "Time-predictable",
    "poisson": "Poisson",
}
MAGNITUDE_STEP = 0.1
_DEVIATIONS_IN_RANGE = 6  # Polidoro's (2014) time-predictable magnitudes: 0.1667 over 5.8 to 6.8
_FIRST_WAIT_STEPS = 4096
_SLICES = 64  # of each magnitude step, to share out a continuous distribution


@dataclass(frozen=True)
class GutenbergRichter:
    """The truncated Gutenberg-Richter distribution: the density falls as 10^(−b m) between the magnitudes."""

    smallest: float
    largest: float
    b_value: float

    def share_below(self, magnitude: FloatArray) -> FloatArray:
        beta = self.b_value * math.log(10)
        excess = np.clip(magnitude, self.smallest, self.largest) - self.smallest
        return np.expm1(-beta * excess) / math.expm1(-beta * (self.largest - self.smallest))

    def quantile(self, share: FloatArray) -> FloatArray:
        beta = self.b_value * math.log(10)
        return self.smallest - np.log1p(share * math.expm1(-beta * (self.largest - self.smallest))) / beta

    def bins(self, width: float = MAGNITUDE_STEP, cut_at: float = math.inf) -> tuple[FloatArray, FloatArray]:
        """The middles of equal bins no wider than `width`, and the share of each. None spans `cut_at`."""
        count = max(1, math.ceil((self.largest - self.smallest) / width - 1e-9))
        edges = np.linspace(self.smallest, self.largest, count + 1)
        if self.smallest < cut_at < self.largest:
            edges = np.union1d(edges, [cut_at])
        return (edges[:-1] + edges[1:]) / 2, np.diff(self.share_below(edges))


def shape_for(model: Family, aperiodicity: float) -> float:
    """The `Occurrence.shape` that gives this coefficient of variation; the nearest whole one for Erlang."""
    if model in ("slip_predictable", "time_predictable"):
        wanted = math.log1p(aperiodicity**2)
        return optimize.brentq(
            lambda b: special.gammaln(1 + 2 / b) - 2 * special.gammaln(1 + 1 / b) - wanted, 0.05, 1000
        )
    if model == "erlang":
        return max(1, round(aperiodicity**-2))
    return aperiodicity**-2 + (2 if model == "inverse_gamma" else 0)


@dataclass(frozen=True)
class Occurrence:
    """Waits between earthquakes with the mean `mean_years`, of which `elapsed` years have passed.

    `shape` is 1/α² of the Brownian passage time (eq. 2.2), k of Erlang (2.3), γ of the inverse gamma (2.6), or
    the Weibull b of the slip- and time-predictable models (2.9, 2.11). Those two tie magnitude m to the time
    `mean_years` × 10^(`magnitude_slope` (m - `magnitude`)), as eq. 2.14 does: the wait that m ends if
    slip-predictable, and the mean wait that m begins if time-predictable.
    """

    model: Family
    mean_years: float
    shape: float = 1.0
    elapsed: float = 0.0
    magnitude: float = 0.0
    magnitude_slope: float = 0.0
    magnitude_range: tuple[float, float] | None = None
    b_value: float = 0.0
    """The Gutenberg-Richter b of a Poisson model that has a `magnitude_range`."""
    compare: tuple["Occurrence", ...] = ()
    """Other models to draw beside this one. The figures show the exceedance of `level_g` at `level_period`."""
    level_g: float | None = None
    level_period: float | None = None

    @property
    def rate(self) -> float:
        """Earthquakes a year in the long run."""
        if self.model == "time_predictable":
            return float(1 / (self._shares @ self.tied_years()))
        return 1 / self.mean_years

    def magnitudes(self) -> tuple[FloatArray, FloatArray] | None:
        """The model's magnitudes and their long-run shares; None if it leaves them to the source."""
        return None if self.magnitude_range is None else (self._magnitudes, self._shares)

    def share_below(self, magnitudes: FloatArray) -> FloatArray:
        """The long-run P[magnitude < each], by the continuous distribution for which `magnitudes` stand."""
        assert self.magnitude_range
        low, high = self.magnitude_range
        if self.model == "poisson":
            return GutenbergRichter(low, high, self.b_value).share_below(magnitudes)
        if self.model == "slip_predictable":
            below = self.interarrival.cdf(self._years_of(magnitudes))
        else:
            tail = special.ndtr(-_DEVIATIONS_IN_RANGE / 2)
            deviations = _DEVIATIONS_IN_RANGE * ((magnitudes - low) / (high - low) - 0.5)
            below = (special.ndtr(deviations) - tail) / (1 - 2 * tail)
        return np.select([magnitudes <= low, magnitudes > high], [0.0, 1.0], below)

    def tied_years(self) -> FloatArray:
        """The inter-event time that goes with each of `magnitudes`."""
        return self._years_of(self._magnitudes)

    def draw(self, generator: np.random.Generator, years: float) -> tuple[FloatArray, FloatArray | None]:
        """The times of the earthquakes in the next `years`, and their magnitudes, each one of `magnitudes`."""
        first = max(self.interarrival.isf((1 - generator.random()) * self._quiet), self.elapsed)
        return self.draw_after(generator, np.array([first]), years)[1:]

    def draw_after(
        self, generator: np.random.Generator, first: FloatArray, years: float
    ) -> tuple[IntArray, FloatArray, FloatArray | None]:
        """Each earthquake's life cycle, time and magnitude, in one life cycle for each of these `first` waits."""
        waits, kinds = first[:, None], np.empty((len(first), 0), np.int64)
        shape = len(first), math.ceil(1.2 * years * self.rate) + 4
        while (waits.sum(axis=1) - self.elapsed <= years).any():
            later = self.interarrival.rvs(shape, random_state=generator)
            if self.magnitude_range and self.model != "slip_predictable":
                kinds = np.hstack([kinds, generator.choice(len(self._shares), shape, p=self._shares)])
            if self.model == "time_predictable":
                later *= self.tied_years()[kinds[:, -shape[1] :]] / self.mean_years
            waits = np.hstack([waits, later])
        times = np.cumsum(waits, axis=1) - self.elapsed
        life, place = np.nonzero(times <= years)
        if self.magnitude_range is None:
            return life, times[life, place], None
        if self.model == "slip_predictable":
            # Rounding at random to a neighbouring magnitude keeps the mean.
            exact = np.interp(np.log(waits), np.log(self.tied_years()), np.arange(len(self._magnitudes)))
            kinds = np.floor(exact + generator.random(exact.shape)).astype(np.int64)
        return life, times[life, place], self._magnitudes[kinds[life, place]]

    def chance_within(self, years: float) -> float:
        """The probability of an earthquake in the next `years`."""
        return float(self._broken_by(np.array(self.elapsed + years)))

    def first_waits(self, quantiles: FloatArray, years: float) -> FloatArray:
        """Quantiles of a first wait that ends within `years`. From a table, as scipy's inverses fail in a tail."""
        waits = self.elapsed + np.linspace(0, years, _FIRST_WAIT_STEPS + 1)
        broken = np.maximum.accumulate(self._broken_by(waits))
        return np.interp(quantiles * broken[-1], broken, waits)

    def _broken_by(self, waits: FloatArray) -> FloatArray:
        """P[the wait under way ends by each of `waits`], from whichever tail keeps the digits."""
        wait = self.interarrival
        if self._quiet > 0.5:
            return np.clip((wait.cdf(waits) - wait.cdf(self.elapsed)) / self._quiet, 0, 1)
        return np.clip(1 - wait.sf(waits) / self._quiet, 0, 1)

    @cached_property
    def interarrival(self) -> Any:
        """The frozen `scipy.stats` distribution of the years from the last earthquake to the next."""
        from scipy import stats

        mean, shape = self.mean_years, self.shape
        match self.model:
            case "brownian_passage_time":
                return stats.invgauss(1 / shape, scale=mean * shape)
            case "erlang":
                return stats.gamma(shape, scale=mean / shape)
            case "inverse_gamma":
                return stats.invgamma(shape, scale=mean * (shape - 1))
            case "poisson":
                return stats.expon(scale=mean)
        return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))

    @cached_property
    def _quiet(self) -> float:
        return self.interarrival.sf(self.elapsed)

    @cached_property
    def _magnitudes(self) -> FloatArray:
        low, high = self.magnitude_range or (self.magnitude, self.magnitude)
        return np.linspace(low, high, math.ceil((high - low) / MAGNITUDE_STEP - 1e-9) + 1)

    @cached_property
    def _shares(self) -> FloatArray:
        """The long-run probability of each of the magnitudes."""
        magnitudes = self._magnitudes
        low, high = magnitudes[0], magnitudes[-1]
        if self.model == "time_predictable":
            # Sampling a bell at even steps keeps its variance, which sharing would widen.
            spread = (high - low) / _DEVIATIONS_IN_RANGE
            shares = np.exp(-(((magnitudes - (low + high) / 2) / spread) ** 2) / 2)
            shares[[0, -1]] /= 2
            return shares / shares.sum()
        steps = len(magnitudes) - 1
        middles = low + (high - low) * (np.arange(steps * _SLICES) + 0.5) / (steps * _SLICES)
        if self.model == "slip_predictable":
            above = self.interarrival.sf(self._years_of(middles))
        else:
            above = 1 - self.share_below(middles)
        shares = -np.diff(above.reshape(steps, _SLICES).mean(axis=1), prepend=1.0, append=0.0)
        # A magnitude that is all but impossible in the long run may be likely after a long quiet.
        return np.maximum(shares, 1e-30)

    def _years_of(self, magnitudes: FloatArray) -> FloatArray:
        return self.mean_years * 10 ** (self.magnitude_slope * (magnitudes - self.magnitude))
