"""Independent-increment models fitted to the damage in one shock.

Failure depends on damage only through min(Δ, 1), so a censored fit keeps its mean and the chance that Δ >= 1.
Censored likelihood is no alternative: damage has a positive density at zero, so the mean of 1/Δ, on which
the inverse Gaussian estimate rests, is infinite and any value found for it is set by the intensity step.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import brentq, root

from quakelife.common.arrays import FloatArray
from quakelife.methods.increments.entry import Empirical, Exponential, Gamma, Increments, InverseGaussian
from quakelife.methods.increments.shock_damage import ShockDamage
from quakelife.models.intervals import Values
from quakelife.reliability.aging import Aging
from quakelife.reliability.damage import EmpiricalDamage
from quakelife.reliability.increments import IncrementModel
from quakelife.responses.site_hazard import SiteHazard

_LEAST_SCATTER = 1e-6
Family = Callable[[float, float], tuple[float, float]]
"""For X of mean 1 and variance 1/shape, (shape, c) gives P[X >= c] and E[X; X < c]."""

_WIDEST_LOG_SHAPE = 9
_WIDEST_LOG_MEAN = 60
_SUREST = 1 - 1e-9  # no member reaches capacity for certain


def moments(damage: FloatArray, rate: FloatArray) -> tuple[float, float]:
    """A curve with all its rate at one level gives one record a single damage, but the families need some scatter."""
    weight = rate / rate.sum()
    mean = float(np.sum(weight * damage))
    return mean, max(float(np.sum(weight * (damage - mean) ** 2)), _LEAST_SCATTER * mean**2)


def fit_increments(damage: FloatArray, rate: FloatArray) -> Increments:
    """Every distribution, from positive damages and the annual rate of each."""
    weight = rate / rate.sum()
    mean, variance = moments(damage, rate)
    capped_mean, reaching = (
        float(np.sum(weight * np.minimum(damage, 1))),
        min(1.0, float(weight[damage >= 1].sum())),
    )

    def censored(family: Family) -> tuple[float, float]:
        # With nothing past capacity there is nothing to censor.
        return censored_moments(family, capped_mean, reaching) if reaching else (mean, variance)

    return Increments(
        damaging_rate=float(rate.sum()),
        mean=mean,
        variance=variance,
        reaching_capacity=reaching,
        exponential=Exponential(rate=1 / mean),
        gamma=Gamma.of(*censored(gamma_family)),
        inverse_gaussian=InverseGaussian.of(*censored(inverse_gaussian_family)),
        gamma_moments=Gamma.of(mean, variance),
        inverse_gaussian_moments=InverseGaussian.of(mean, variance),
        empirical=Empirical(probabilities=EmpiricalDamage.from_points(damage, weight).probabilities.tolist()),
    )


@dataclass(frozen=True)
class Question:
    """What is asked of every model: failure within `years`."""

    years: float
    aging: Aging | None = None

    def answers(self, increments: Increments) -> dict[str, float]:
        return {
            name: model.failure_probability(self.years)
            for name, model in increments.models(self.aging).items()
        }


def refitted(
    shock_damage: ShockDamage, question: Question, resamples: Iterable[SiteHazard]
) -> Iterator[Values]:
    """Every parameter and failure probability, under each resample of the records."""
    for damage, rate in map(shock_damage.points, resamples):
        if rate.any():  # a curve that ends near yield may damage under some records only
            found = fit_increments(damage, rate)
            yield dict(
                places({"increments": parameters(found), "failure_probability": question.answers(found)})
            )


def parameters(increments: Increments) -> dict[str, Any]:
    return increments.model_dump(exclude={"empirical", "ductility_capacity", "onset_m"}, exclude_none=True)


def failure_if_all_beyond_fail(
    shock_damage: ShockDamage, question: Question, site_hazard: SiteHazard
) -> float:
    """By the empirical model, if the hazard curve's last level always failed the structure."""
    at_worst = shock_damage.damage.copy()
    at_worst[:, -1] = np.maximum(at_worst[:, -1], 1.0)
    damage, rate = replace(shock_damage, damage=at_worst).points(site_hazard)
    model = IncrementModel(float(rate.sum()), EmpiricalDamage.from_points(damage, rate), question.aging)
    return model.failure_probability(question.years)


def places(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from places(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def gamma_family(shape: float, bound: float) -> tuple[float, float]:
    return special.gammaincc(shape, shape * bound), special.gammainc(shape + 1, shape * bound)


def inverse_gaussian_family(shape: float, bound: float) -> tuple[float, float]:
    root = math.sqrt(shape / (2 * bound))
    below = root * (bound - 1)
    reflected = math.exp(-(below**2)) * special.erfcx(root * (bound + 1)) / 2
    return math.erfc(below) / 2 - reflected, math.erfc(-below) / 2 - reflected


def censored_moments(family: Family, capped_mean: float, reaching_capacity: float) -> tuple[float, float]:
    """Mean and variance of the member with this E[min(Δ, 1)] and this P[Δ >= 1], which is above 0.

    If no member has both, the nearest keeps the probability.
    """
    reaching_capacity = min(reaching_capacity, _SUREST)
    return _solved(family, capped_mean, reaching_capacity) or _bracketed(
        family, capped_mean, reaching_capacity
    )


def _solved(family: Family, capped_mean: float, reaching_capacity: float) -> tuple[float, float] | None:
    """For both unknowns at once, which is five times as quick when it succeeds."""

    def misses(logs: FloatArray) -> tuple[float, float]:
        shape, bound = (
            math.exp(min(max(log, -_WIDEST_LOG_SHAPE), _WIDEST_LOG_SHAPE)) for log in logs.tolist()
        )
        above, below = family(shape, bound)
        return above / reaching_capacity - 1, (below / bound + reaching_capacity) / capped_mean - 1

    found = root(misses, [0.0, -math.log(capped_mean)], tol=1e-12)
    if not max(abs(found.fun)) < 1e-12 or max(abs(found.x)) >= _WIDEST_LOG_SHAPE:
        return None
    return math.exp(-found.x[1]), math.exp(-2 * found.x[1] - found.x[0])


def _bracketed(family: Family, capped_mean: float, reaching_capacity: float) -> tuple[float, float]:
    near = 0.0  # the last root, from which the next is seldom far

    def capacity(shape: float) -> float:
        """In units of the mean; NaN if this shape has no usable member with the probability."""
        nonlocal near

        def surplus(log_capacity: float) -> float:
            return family(shape, math.exp(log_capacity))[0] - reaching_capacity

        for low, high in ((near - 0.5, near + 0.5), (-_WIDEST_LOG_MEAN, _WIDEST_LOG_MEAN)):
            if max(-low, high) <= _WIDEST_LOG_MEAN and surplus(low) > 0 > surplus(high):
                near = brentq(surplus, low, high)
                return math.exp(near)
        return math.nan

    def excess(log_shape: float) -> float:
        shape = math.exp(log_shape)
        bound = capacity(shape)
        return family(shape, bound)[1] / bound + reaching_capacity - capped_mean

    # The capped mean rises with the shape: walk towards the root until it is bracketed.
    direction = -1 if excess(0) > 0 else 1
    log_shape = 0.0
    for step in range(1, _WIDEST_LOG_SHAPE + 1):
        beyond = direction * excess(direction * step)
        if math.isnan(beyond):
            break
        if beyond >= 0:
            log_shape = brentq(excess, log_shape, direction * step, xtol=1e-10)
            break
        log_shape = direction * step
    mean = 1 / capacity(math.exp(log_shape))
    return mean, mean**2 / math.exp(log_shape)
