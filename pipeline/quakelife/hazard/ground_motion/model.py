"""What every ground-motion model takes and gives."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import MODEST, InputError, notify

LN10 = math.log(10)
ANY = (-math.inf, math.inf)
CRUST_KM = 40.0  # a deeper hypocentre is of another kind than those behind the built-in models
DEEPEST_TOP_KM = 20.0  # of the ruptures behind the NGA-West2 models' terms for depth

Component = Literal["rotd50", "geometric_mean", "larger", "arbitrary"]
"""The measure of the two horizontal components that a model predicts."""
Periods = float | tuple[float, ...]
"""The period of Sa, or those of its geometric mean. 0 is PGA."""
Prediction = tuple[FloatArray, FloatArray]
"""The mean and the standard deviation of ln(Sa in g)."""


class Ruptures(NamedTuple):
    """Rectangles, as the site sees them."""

    joyner_boore_km: FloatArray
    rupture_km: FloatArray
    across_km: FloatArray
    """Rx: from the line of the top edge, positive on the hanging wall."""
    beyond_km: FloatArray
    """Ry0: past the nearer end, along the strike."""
    top_km: FloatArray
    hypocentre_km: FloatArray
    """The hypocentre's depth."""
    dip: FloatArray
    width_km: FloatArray

    @classmethod
    def points(cls, distance_km: FloatArray, depth_km: float | FloatArray, dip: float = 90.0) -> "Ruptures":
        """Point ruptures, which have no hanging wall."""
        zero = np.zeros(len(distance_km))
        depth, rupture_km = zero + depth_km, np.hypot(distance_km, depth_km)
        return cls(distance_km, rupture_km, -distance_km, zero, depth, depth, zero + dip, zero)

    @property
    def breadth_km(self) -> FloatArray:
        """The breadth of the surface projection."""
        return self.width_km * np.cos(np.radians(self.dip))

    @property
    def over_rupture(self) -> FloatArray:
        """The site's place across the rupture: from 0 above the top edge to 1 above the bottom edge, and on."""
        return np.maximum(self.across_km, 0) / np.maximum(self.breadth_km, 1e-9)

    @property
    def alongside(self) -> FloatArray:
        """1 within 20° of the rupture's ends, and 0 from 5 km past that (Abrahamson et al. 2014)."""
        return np.clip(1 - (self.beyond_km - self.across_km * math.tan(math.radians(20))) / 5, 0, 1)


@dataclass(frozen=True, eq=False)
class Earthquakes:
    """Earthquakes without `ruptures` are points at `depth_km`; or, with `fault_km`, scenarios at that distance from
    the rupture, whose geometry is left to the ground-motion model."""

    magnitude: FloatArray
    epicentral_km: FloatArray
    depth_km: float = 0.0
    fault_km: float | FloatArray | None = None
    mechanism: str | None = None
    """None leaves the mechanism to the ground-motion model."""
    ruptures: Ruptures | None = None
    is_finite: bool = False
    """Whether the `ruptures` have a size."""
    depth_is_top: bool = True
    """Whether the depth is that of the top. A model that also takes the hypocentre's is then given the usual one."""

    @property
    def geometry(self) -> Ruptures:
        surface = self.epicentral_km if self.fault_km is None else 0.0 * self.magnitude + self.fault_km
        return self.ruptures or Ruptures.points(surface, self.depth_km)

    def distance(self, kind: str) -> FloatArray:
        """`kind` is epicentral, hypocentral, joyner_boore or rupture."""
        if kind == "hypocentral":
            return np.hypot(self.epicentral_km, self.geometry.hypocentre_km)
        return self.epicentral_km if kind == "epicentral" else getattr(self.geometry, f"{kind}_km")


Counted = list[tuple[Earthquakes, FloatArray]]
"""Earthquakes, with how many of each there are."""


class GroundMotion(ABC):
    """Period 0 is PGA. `period_range` is that of Sa, and (0, 0) for a model of PGA alone."""

    name: str
    period_range: tuple[float, float]
    component: Component = "arbitrary"
    has_pga = True
    distance_kind: str
    uses_geometry = False
    """Whether it takes a rupture's depth, dip and hanging wall beside its distance."""
    mechanism: str | None = None
    """The mechanism of earthquakes that state none."""
    deepest_km = math.inf
    """The greatest depth of a hypocentre that the model holds for."""
    magnitude_scale = "Mw"
    magnitude_range = ANY
    distance_range = ANY
    may_extrapolate = False
    """Whether the study accepts its use outside those ranges."""

    @property
    def uses_depth(self) -> bool:
        return self.distance_kind in ("hypocentral", "rupture")

    @property
    def uses_rupture(self) -> bool:
        return self.distance_kind in ("joyner_boore", "rupture")

    @property
    def jump_magnitude(self) -> float:
        """The magnitude from which another rule holds, so that nothing is interpolated across it; infinite if none."""
        return math.inf

    def mechanism_of(self, rake: float) -> str | None:
        """The mechanism of a rake in degrees; None for a model that has no mechanisms."""
        return None

    def magnitudes_of(self, mechanism: str | None) -> tuple[float, float]:
        """The range of magnitudes that the model holds for, with this mechanism."""
        return self.magnitude_range

    @abstractmethod
    def predict(self, period: float, earthquakes: Earthquakes) -> Prediction: ...

    def distance(self, earthquakes: Earthquakes) -> FloatArray:
        """Each earthquake's distance in km, of the kind that the model takes."""
        return earthquakes.distance(self.distance_kind)

    def exceedance(self, period: Periods, earthquakes: Earthquakes, levels: FloatArray) -> FloatArray:
        """P[Sa > level], indexed [earthquake, level]."""
        self.check_period(period)
        periods = np.ravel(period).tolist()
        mean, sigma = averaged(periods, [self.predict(each, earthquakes) for each in periods])
        # The floor lets a model have no scatter.
        return ndtr((mean[:, None] - np.log(levels)) / np.maximum(sigma, 1e-12)[:, None])

    def check_period(self, periods: Periods) -> None:
        shortest, longest = self.period_range
        covered = ["PGA"] * self.has_pga + [f"Sa from {shortest:g} to {longest:g} s"] * (longest > 0)
        for period in np.ravel(periods).tolist():
            if not (self.has_pga if period == 0 else shortest * (1 - 1e-9) <= period <= longest * (1 + 1e-9)):
                asked = f"Sa at {period:.4g} s" if period else "PGA"
                raise InputError(
                    f"{self.name} gives {' and '.join(covered)}, not {asked}. Choose a period that it covers, "
                    "or another model under [hazard.ground_motion]."
                )

    def check_depth(self, depth_km: float) -> None:
        if depth_km > self.deepest_km:
            raise InputError(
                f"has a depth of {depth_km:g} km, but {self.name} is for shallow crustal earthquakes: ruptures within "
                f"about {DEEPEST_TOP_KM:g} km of the surface, and no hypocentre below {self.deepest_km:g} km. Give a "
                "model for deep earthquakes as a table or a script, or give a hazard curve."
            )

    def warn_outside_range(self, subject: str, magnitudes: FloatArray, km: FloatArray, *others: str) -> None:
        """Warn of magnitudes and distances that the model does not hold for, and of `others` that the caller found."""
        faults = []
        for quantity, unit, values, (low, high) in (
            ("magnitude", "", magnitudes, self.magnitudes_of(None)),
            ("distance", " km", km, self.distance_range),
        ):
            goes, holds = f"the {quantity} goes", f"but {self.name} holds"
            if np.any(values < low - 1e-9):
                faults.append(f"{goes} down to {values.min():.3g}{unit}, {holds} down to {low:g}{unit}")
            if np.any(values > high + 1e-9):
                faults.append(f"{goes} up to {values.max():.3g}{unit}, {holds} up to {high:g}{unit}")
        self.warn_of_extrapolation(subject, [*faults, *others])

    def warn_of_extrapolation(self, subject: str, faults: Sequence[str]) -> None:
        if faults and not self.may_extrapolate:
            notify(
                "hazard.model_range",
                f"{subject}: {'; '.join(faults)}. Beyond that it is extrapolated. Choose another model, or accept that "
                "with extrapolate = true under [hazard.ground_motion].",
                MODEST,
            )


def averaged(periods: Sequence[float], predictions: Sequence[Prediction]) -> Prediction:
    """The prediction for the geometric mean of Sa, whose logarithms are correlated as in Baker and Jayaram (2008)."""
    if len(periods) == 1:
        return predictions[0]
    means, sigmas = zip(*(np.broadcast_arrays(*each) for each in predictions), strict=True)
    variance = np.einsum("ie,ij,je->e", sigmas, correlations(tuple(periods)), sigmas)
    return np.mean(means, axis=0), np.sqrt(variance) / len(periods)


@lru_cache
def correlations(periods: tuple[float, ...]) -> FloatArray:
    from pygmm.baker_jayaram_2008 import calc_correls  # a second to import

    return np.array([calc_correls(periods, period) for period in periods])


def between_periods(periods: FloatArray, period: float, at_row: Callable[[int], Prediction]) -> Prediction:
    """Interpolates in ln T between the predictions of two rows. `periods` rise, and 0 is PGA."""
    nearest = int(np.abs(periods - period).argmin())
    if math.isclose(periods[nearest], period, rel_tol=1e-8):
        return at_row(nearest)
    above = int(np.searchsorted(periods, period))
    share = math.log(period / periods[above - 1]) / math.log(periods[above] / periods[above - 1])
    (mean, sigma), (next_mean, next_sigma) = at_row(above - 1), at_row(above)
    return mean + share * (next_mean - mean), sigma + share * (next_sigma - sigma)
