"""The shapes of a site's response spectra, given the intensity: its conditional spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from quakelife.common.arrays import FloatArray, read_only
from quakelife.hazard.geometry import NEAR_KM, onto_nodes
from quakelife.hazard.ground_motion.model import Counted, Earthquakes, GroundMotion, correlations
from quakelife.hazard.ground_motion.modern import ModernMotion

LEVELS = read_only(np.geomspace(0.002, 10, 50))  # g, 4 to a doubling; beyond them shapes do not change
LEAST_SIGMA = 1e-3  # a model may have no scatter
_NEGLIGIBLE = 1e-9  # of a group's likeliest earthquake
_NEVER = -1e30  # a logarithm of zero that may be subtracted from itself
_MAGNITUDE_BIN, _DISTANCE_BIN = 0.2, 0.3  # distances are binned in ln(km + 5)
_PREDICTED: WeakKeyDictionary[Earthquakes, dict[float, FloatArray]] = WeakKeyDictionary()

Target = Literal["sources", "scenario", "disaggregation", "curves", "plausible_sites"]

# Where nothing gives Sa at a period, it is inferred from the spectra of these earthquakes and grounds.
AS_PGA, LONGEST_PERIOD = 0.01, 10.0  # s: the range of the model, and of the correlations between periods
_MODEL = "boore_stewart_seyhan_atkinson_2014"
_MAGNITUDES, _DISTANCES_KM, _VS30 = (5.5, 6.5, 7.5, 8.0), (15.0, 15.0, 15.0, 60.0), (220, 400, 760)
# A real site departs smoothly from all of those: by this much in ln Sa, over this distance in ln T.
_DEPARTURE, _SMOOTH_OVER = 0.15, 1.5
# Variances of ln Sa: of a spectrum's level, and of rounding, lest curves at close periods set a steep trend.
_ANY_LEVEL, _ROUNDING = 100.0, 0.01**2


@dataclass(frozen=True, eq=False)
class Shapes:
    """ln(Sa / intensity) at the `periods`, given that the intensity is each of the `LEVELS`.

    It is a mixture of normal distributions, one for each whole magnitude, indexed [group, level, period(s)].
    """

    periods: tuple[float, ...]
    ln_density: FloatArray
    """The logarithm of each group's density of shocks at each level."""
    mean: FloatArray
    covariance: FloatArray
    epsilon: FloatArray
    """The intensity's mean number of standard deviations above the model's median."""
    cause: FloatArray
    """The disaggregation's bins: rows of magnitude, and of distance in km as the ground-motion model measures it."""
    ln_cause_density: FloatArray
    """The same as `ln_density` for each row of `cause`. Hazard curves alone give no rows."""
    unknown: FloatArray
    """The epistemic part of the `covariance`: what the site's hazard leaves open about its shapes."""

    def __add__(self, other: Self) -> Self:
        """The mixture of both kinds of shock together."""
        pairs = zip(list(vars(self).values())[1:], list(vars(other).values())[1:], strict=True)
        return type(self)(self.periods, *map(np.concatenate, pairs))

    @property
    def share(self) -> FloatArray:
        return softmax(self.ln_density, axis=0)

    def widened_to(self, other: Self) -> Self:
        """These shapes with more epistemic variance, so that the `other`'s mean ends its 95 % range."""
        mine, theirs = ((shapes.share[..., None] * shapes.mean).sum(axis=0) for shapes in (self, other))
        apart = (theirs - mine) / ndtri(0.975)
        more = apart[:, :, None] * apart[:, None]
        return replace(self, covariance=self.covariance + more, unknown=self.unknown + more)

    def of_index(self, profiles: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Mean and deviation, by [profile, group, level], of the shape's sum as weighted by each row of `profiles`."""
        variance = np.einsum("glik,ki->kgl", self.covariance @ profiles.T, profiles)
        return np.einsum("gli,ki->kgl", self.mean, profiles), np.sqrt(np.maximum(variance, LEAST_SIGMA**2))

    def below(self, profiles: FloatArray, edges: FloatArray) -> FloatArray:
        """P[a profile's index is below each in its row of `edges`], by [profile, edge, level]."""
        mean, sigma = self.of_index(profiles)
        chances = ndtr((edges[:, :, None, None] - mean[:, None]) / sigma[:, None])
        return np.einsum("kegl,gl->kel", chances, self.share)


def between_levels(table: FloatArray, sa_g: FloatArray) -> FloatArray:
    """Interpolates a table whose last axis runs over the `LEVELS`, linearly in ln Sa."""
    below, past = level_below(sa_g)
    return np.take(table, below, -1) + np.take(np.diff(table), below, -1) * past


def onto_levels(sa_g: FloatArray, amount: FloatArray) -> FloatArray:
    """The total at each of the `LEVELS`, with each amount split between the two nearest to its intensity."""
    return onto_nodes(np.log(LEVELS), np.log(sa_g), amount)


def level_below(sa_g: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """The index of the level below each intensity, and the share of the way to the next."""
    position = np.log(np.clip(sa_g, LEVELS[0], LEVELS[-1]) / LEVELS[0]) / np.log(LEVELS[1] / LEVELS[0])
    below = np.minimum(position.astype(np.int64), len(LEVELS) - 2)
    return below, position - below


def shapes_of(
    model: GroundMotion,
    earthquakes: Counted,
    periods: tuple[float, ...],
    given: tuple[float, ...],
    shares: FloatArray | None = None,
) -> Shapes | None:
    """The conditional spectrum, given the geometric mean of Sa at the periods `given`; None without earthquakes.

    Each earthquake counts by how often it causes a level, unless `shares`, by [earthquake, level], say otherwise.
    """
    if not (groups := [(shocks, count) for shocks, count in earthquakes if count.any()]):
        return None
    count, magnitude, distance = np.hstack(
        [
            np.array([count, shocks.magnitude, model.distance(shocks)])[:, count > 0]
            for shocks, count in groups
        ]
    )
    every = periods + given
    shortest, longest = model.period_range
    known = tuple(period for period in every if shortest <= period <= longest or period in given)
    mean, sigma = np.hstack([_predicted(model, shocks, known)[:, count > 0] for shocks, count in groups])
    unknown = np.zeros((len(periods),) * 2)
    if known != every:
        completed, nearest = completion(known, every), np.abs(np.subtract.outer(every, known)).argmin(axis=1)
        mean, sigma = completed(mean), sigma[:, nearest]
        unknown = completed.covariance[: len(periods), : len(periods)]
    correlation = correlations(tuple(max(period, AS_PGA) for period in every))
    shape, intensity = slice(len(periods)), slice(len(periods), None)  # their columns among `every`
    with_intensity = sigma * (sigma[:, intensity] @ correlation[intensity]) / len(given)
    spread = np.sqrt(with_intensity[:, intensity].mean(axis=1))
    slope = with_intensity[:, shape] / spread[:, None]
    epsilon = (np.log(LEVELS) - mean[:, intensity].mean(axis=1, keepdims=True)) / spread[:, None]
    if shares is None:
        ln_density = np.log(count / spread)[:, None] - epsilon**2 / 2
    else:
        ln_density = np.log(shares, out=np.full_like(shares, _NEVER), where=shares > 0)

    def group(rows: np.ndarray, level: int) -> tuple[float, FloatArray, FloatArray, float]:
        """These earthquakes' ln density, mean shape, covariance and mean epsilon, given one level of intensity."""
        weight = np.exp(ln_density[rows, level] - (most := ln_density[rows, level].max()))
        rows, weight = rows[weight > _NEGLIGIBLE], weight[weight > _NEGLIGIBLE, None]
        total, weight = weight.sum(), weight / weight.sum()
        means = mean[rows, shape] + slope[rows] * epsilon[rows, level, None] - np.log(LEVELS[level])
        centre = (weight * means).sum(axis=0)
        between, whole, explained = (
            (weight * values).T @ values for values in (means - centre, sigma[rows, shape], slope[rows])
        )
        covariance = between + whole * correlation[shape, shape] - explained + unknown
        return most + np.log(total), centre, covariance, float(weight[:, 0] @ epsilon[rows, level])

    found = [[group(rows, level) for level in range(len(LEVELS))] for rows in _alike(np.floor(magnitude))]
    moments = [np.array([[level[part] for level in levels] for levels in found]) for part in range(4)]
    bins = _alike(
        np.floor(magnitude / _MAGNITUDE_BIN + 0.1), np.floor(np.log1p(distance / NEAR_KM) / _DISTANCE_BIN)
    )
    cause = [np.average([magnitude[rows], distance[rows]], axis=1, weights=count[rows]) for rows in bins]
    by_cause = [np.logaddexp.reduce(ln_density[rows]) for rows in bins]
    ln_density, mean, covariance, epsilon = moments
    unknown = np.broadcast_to(unknown, covariance.shape)
    return Shapes(
        periods, ln_density, mean, covariance, epsilon, np.array(cause), np.array(by_cause), unknown
    )


def _alike(*columns: FloatArray) -> list[np.ndarray]:
    """The row numbers that have each combination of the columns' values."""
    kind = np.unique(np.transpose(columns), axis=0, return_inverse=True)[1].ravel()
    return np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1])


def _predicted(model: GroundMotion, earthquakes: Earthquakes, periods: Sequence[float]) -> FloatArray:
    """Mean and deviation of ln Sa, by earthquake and period. Cached, as many mixtures share their earthquakes."""
    known = _PREDICTED.setdefault(earthquakes, {})
    for period in set(periods).difference(known):
        mean, sigma = np.broadcast_arrays(*model.predict(period, earthquakes))
        known[period] = np.array([mean, np.maximum(sigma, LEAST_SIGMA)])
    return np.stack([known[period] for period in periods], axis=-1)


@dataclass(frozen=True, eq=False)
class Completion:
    """ln Sa at the periods wanted, given its values at others, by Gaussian process regression."""

    gain: FloatArray
    """The regression's coefficients, indexed [period known, period wanted]."""
    offset: FloatArray
    covariance: FloatArray
    """The covariance of ln Sa that remains once the known periods are given."""

    def __call__(self, ln_sa: FloatArray) -> FloatArray:
        return ln_sa @ self.gain + self.offset


@lru_cache(maxsize=64)
def completion(known: tuple[float, ...], wanted: tuple[float, ...]) -> Completion:
    """The regression of ln Sa at the periods `wanted` on those `known`, over common spectra. Period 0 is PGA."""
    periods = np.clip(known + wanted, AS_PGA, LONGEST_PERIOD)
    spectra = np.hstack(
        [[model.predict(period, shocks)[0] for period in periods] for model, shocks in _sites()]
    )
    apart = np.sqrt(3) * np.abs(np.log(periods[:, None] / periods)) / _SMOOTH_OVER
    prior = np.cov(spectra, bias=True) + _DEPARTURE**2 * (1 + apart) * np.exp(-apart) + _ANY_LEVEL
    mean, given, rest = spectra.mean(axis=1), slice(len(known)), slice(len(known), None)
    gain = np.linalg.solve(prior[given, given] + _ROUNDING * np.eye(len(known)), prior[given, rest])
    return Completion(gain, mean[rest] - mean[given] @ gain, prior[rest, rest] - prior[rest, given] @ gain)


@lru_cache(maxsize=1)
def _sites() -> list[tuple[ModernMotion, Earthquakes]]:
    """Each typical ground, with the typical earthquakes."""
    earthquakes = Earthquakes(np.array(_MAGNITUDES), np.array(_DISTANCES_KM))
    return [(ModernMotion(_MODEL, vs30, "strike_slip", None), earthquakes) for vs30 in _VS30]
