"""Fragility curves of any shape, each with the lognormal that stands for it in files."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize, special

from quakelife.common.arrays import BoolArray, FloatArray
from quakelife.responses.fragility import LEAST_DISPERSION, Fragilities, Pair

_MOST_STEPS = 100


@dataclass(frozen=True)
class Curve:
    median_g: float
    dispersion: float
    shape: Callable[[FloatArray], FloatArray] | None = None
    """The chance at each intensity, if it is not that lognormal's."""

    def __call__(self, sa_g: FloatArray) -> FloatArray:
        if self.shape:
            return self.shape(sa_g)
        return special.ndtr((np.log(sa_g) - math.log(self.median_g)) / self.dispersion)

    def or_else(self, other: "Curve | None") -> "Curve":
        """Either of two independent ways to a state. Its lognormal has the lesser capacity's moments in logarithms."""
        if other is None:
            return self
        means = np.log([self.median_g, other.median_g])
        deviations = np.array([self.dispersion, other.dispersion])
        apart = math.hypot(*deviations)
        lead = (means[1] - means[0]) / apart
        lesser, bend = special.ndtr([lead, -lead]), apart * math.exp(-(lead**2) / 2) / math.sqrt(2 * math.pi)
        mean = means @ lesser - bend
        variance = (means**2 + deviations**2) @ lesser - means.sum() * bend - mean**2
        return Curve(
            math.exp(mean),
            math.sqrt(max(variance, LEAST_DISPERSION**2)),
            lambda sa_g: (chance := self(sa_g)) + (1 - chance) * other(sa_g),
        )


NEVER = Curve(math.inf, 1.0)


@dataclass(frozen=True, eq=False)
class ShapedFragilities(Fragilities):
    curves: Mapping[Pair, Curve]

    @classmethod
    def of(cls, states: int, curves: Mapping[Pair, Curve]) -> Self:
        median_g, dispersion = np.full((states, states), np.inf), np.ones((states, states))
        for pair, curve in curves.items():
            median_g[pair], dispersion[pair] = curve.median_g, curve.dispersion
        return cls(median_g, dispersion, curves)

    def fitted(self, sa_g: FloatArray) -> FloatArray:
        chances = np.zeros((*self.median_g.shape, len(sa_g)))
        for pair, curve in self.curves.items():
            chances[pair] = curve(sa_g)
        return chances


def fit_counts(
    ln_sa: FloatArray, reached: BoolArray, weight: FloatArray, dispersion: float | None = None
) -> Curve | None:
    """The lognormal most likely to give these outcomes, of any or of the given dispersion.

    None if all are alike, or, with a free dispersion, if one intensity parts them or they do not rise.
    """
    ln_sa, reached, weight = ln_sa[weight > 0], reached[weight > 0], weight[weight > 0]
    if reached.all() or not reached.any():
        return None
    yes, no = ln_sa[reached], ln_sa[~reached]
    if not dispersion and (yes.min() >= no.max() or yes.max() <= no.min()):
        return None
    centre = float(yes.mean() + no.mean()) / 2
    sign = np.where(reached, 1.0, -1.0)
    free = 1 if dispersion else 2
    terms = np.array([np.ones(len(ln_sa)), ln_sa - centre])
    line = np.array([0, 1 / dispersion if dispersion else 0.0])
    for _ in range(_MOST_STEPS):  # Newton's, on a concave likelihood
        margin = sign * (line @ terms)
        pull = np.exp(-(margin**2) / 2 - special.log_ndtr(margin)) / math.sqrt(2 * math.pi)
        curvature = (terms[:free] * weight * pull * (pull + margin)) @ terms[:free].T
        step = np.linalg.lstsq(curvature, terms[:free] @ (weight * sign * pull))[0]
        line[:free] += step
        if np.abs(step).max() < 1e-9:
            break
    if line[1] <= abs(line[0]) / 100:  # also where the median would overflow
        return None
    return Curve(math.exp(centre - line[0] / line[1]), max(1 / line[1], LEAST_DISPERSION))


def with_expected_count(curve: Curve, ln_sa: FloatArray, reached: BoolArray, weight: FloatArray) -> Curve:
    """The lognormal of this dispersion that expects as much `weight` to have `reached` the state as did."""
    count, reach = weight @ reached, 40 * curve.dispersion
    if not (count and weight @ ~reached > 1e-9 * count):
        return curve
    ln_median = optimize.brentq(
        lambda trial: weight @ special.ndtr((ln_sa - trial) / curve.dispersion) / count - 1,
        ln_sa.min() - reach,
        ln_sa.max() + reach,
    )
    return Curve(math.exp(ln_median), curve.dispersion)
