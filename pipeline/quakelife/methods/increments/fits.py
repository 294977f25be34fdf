"""Independent-increment models fitted to damage in one shock, and how far each can be trusted."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.methods.increments.censored import (
    Family,
    censored_moments,
    gamma_family,
    inverse_gaussian_family,
)
from quakelife.methods.increments.entry import Empirical, Exponential, Gamma, Increments, InverseGaussian
from quakelife.methods.increments.shock_damage import ShockDamage
from quakelife.models.intervals import Values
from quakelife.reliability.aging import Aging
from quakelife.reliability.damage import EmpiricalDamage
from quakelife.reliability.increments import IncrementModel
from quakelife.responses.site_hazard import SiteHazard

_LEAST_SCATTER = 1e-6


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
