"""A study's [stochastic], and the synthetic suite of its [records]."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from quakelife.common.digest import digest
from quakelife.common.messages import LARGE, notify
from quakelife.common.random import uniform
from quakelife.common.schema import Table
from quakelife.records.record import Record
from quakelife.records.stochastic import REFERENCE_KM, Points, StochasticModel


def _rising(rows: list[list[float]]) -> list[list[float]]:
    for (earlier, _), (later, _) in pairwise(rows):
        if later <= earlier:
            raise ValueError(
                f"the pairs' first numbers must rise, but {later:g} follows {earlier:g}. "
                "Sort the pairs, with the distance or frequency first in each."
            )
    return rows


Pairs = Annotated[
    list[Annotated[list[float], Field(min_length=2, max_length=2)]],
    Field(min_length=1, max_length=1000),
    AfterValidator(_rising),
]
# The least and most of a pair's first number, then of its second, and how to write the pair.
_PAIR_LIMITS = {
    "spreading": (REFERENCE_KM, 2000, -3, 1, "[km, exponent], where 1/R has the exponent -1"),
    "q_table": (0.001, 1000, 1, 1e6, "[Hz, Q]"),
    "path_duration": (0, 2000, 0, 500, "[km, s]"),
    "amplification": (0.001, 1000, 0.01, 100, "[Hz, factor]"),
}


class StochasticTable(Table):
    """Source, path and site of synthetic records. The defaults are from the sample file of Boore's SMSIM 3.8,
    which is for no real region; a notice names any of spreading, Q, path duration and amplification that is
    left so."""

    stress_drop_bar: float = Field(ge=1, le=2000)
    """Δσ; 1 MPa is 10 bar. SMSIM's sample has 80."""
    kappa_s: float = Field(ge=0, le=0.3)
    """κ; may be 0 with `fmax_hz`. SMSIM's sample has 0.03."""
    density_g_cm3: float = Field(default=2.8, ge=1.5, le=5)
    """ρ at the source."""
    shear_velocity_km_s: float = Field(default=3.6, ge=1, le=6)
    """β at the source, and along the path."""
    radiation: float = Field(default=0.55, gt=0, le=1)
    """The average radiation pattern, Θ."""
    spreading: Pairs = [[1, -1], [70, 0], [130, -0.5]]
    """G: [km, exponent of distance from there on]. It starts at 1 km, and is 1 nearer than that."""
    q0: float | None = Field(default=None, ge=10, le=10_000)
    """Q = q0 f^q_exponent, in place of `q_table`."""
    q_exponent: float | None = Field(default=None, ge=0, le=1.5)
    """See `q0`."""
    q_table: Pairs = [[0.1, 275], [0.2, 68.75], [0.6, 55.567], [1, 88]]
    """[Hz, Q], straight on logarithmic axes and continued past both ends. The default is 88 f^0.9 above 0.6 Hz."""
    path_duration: Pairs = [[0, 0], [10, 0], [70, 9.6], [130, 7.8], [230, 11.8]]
    """[km, s]. The last segment is continued."""
    amplification: Pairs = [[0.1, 1], [1, 1.5], [2, 2], [5, 2.5], [10, 3]]
    """S: [Hz, factor] from source to surface, straight on logarithmic axes and level past the ends."""
    fmax_hz: float | None = Field(default=None, ge=1, le=1000)
    """A high-cut filter; most models use it or κ, not both. SMSIM's sample has 25."""
    dt_s: float = Field(default=0.005, ge=0.001, le=0.02)
    """The time step. Nothing above 1 / (2 `dt_s`) is simulated."""

    @model_validator(mode="after")
    def _physical(self) -> Self:
        for key, (first, last, least, most, form) in _PAIR_LIMITS.items():
            for x, y in getattr(self, key):
                if not (first <= x <= last and least <= y <= most):
                    raise ValueError(
                        f"{key} has [{x:g}, {y:g}], outside [{first:g} to {last:g}, {least:g} to {most:g}]. "
                        f"Write each pair as {form}."
                    )
        if self.spreading[0][0] != REFERENCE_KM or self.spreading[0][1] >= 0:
            raise ValueError("spreading must start at 1 km and fall from there. For 1/R, begin with [1, -1].")
        if (self.q0 is None) != (self.q_exponent is None) or (self.q0 and "q_table" in self.model_fields_set):
            raise ValueError("give either q0 and q_exponent, or q_table.")
        if len(self.q_table) < 2:
            raise ValueError("q_table needs two pairs or more. For a constant Q, give q0 and q_exponent = 0.")
        durations = self.path_duration
        if len(durations) < 2 or durations[0][0] != 0 or durations[-1][1] < durations[-2][1]:
            raise ValueError(
                "path_duration must start at 0 km and end with a segment that does not fall, as that one is "
                "continued. For 0.05 s a km, write [[0, 0], [100, 5]]."
            )
        if not (self.kappa_s or self.fmax_hz):
            raise ValueError("nothing limits the high frequencies. Give kappa_s above 0, or fmax_hz.")
        return self

    def model(self) -> StochasticModel:
        given = self.model_fields_set | ({"q_table"} if self.q0 else set())
        if assumed := [key for key in _PAIR_LIMITS if key not in given]:
            notify(
                "input.assumed",
                f"[stochastic] leaves {', '.join(assumed)} at SMSIM's sample values, which describe no real "
                "region. Give those of your site.",
                LARGE,
            )
        quality = self.q_table
        if self.q0 and self.q_exponent is not None:
            quality = [[1, self.q0], [10, self.q0 * 10**self.q_exponent]]
        return StochasticModel(
            stress_drop_bar=self.stress_drop_bar,
            density_g_cm3=self.density_g_cm3,
            shear_velocity_km_s=self.shear_velocity_km_s,
            radiation=self.radiation,
            spreading=_points(self.spreading),
            quality=_points(quality),
            path_duration=_points(self.path_duration),
            amplification=_points(self.amplification),
            kappa_s=self.kappa_s,
            fmax_hz=self.fmax_hz,
            dt_s=self.dt_s,
        )


def _points(rows: list[list[float]]) -> Points:
    return tuple((float(x), float(y)) for x, y in rows)


def _as_range(value: object) -> object:
    ends = value if isinstance(value, list) else [value]
    if len(ends) not in (1, 2):
        raise ValueError("give one number, or a range as [least, most].")
    return ends


class SyntheticTable(Table):
    """Records simulated from `[stochastic]`, named like `synthetic-3-M6.2-25km`."""

    count: int = Field(ge=1, le=1000)
    """The study's seed fixes them, and a larger count keeps the earlier ones."""
    magnitude: Annotated[list[Annotated[float, Field(ge=2, le=9)]], BeforeValidator(_as_range)]
    """Moment magnitude, 2 to 9: one value, or the ends of a range to draw from uniformly."""
    distance_km: Annotated[list[Annotated[float, Field(ge=1, le=1000)]], BeforeValidator(_as_range)]
    """Hypocentral, 1 to 1000: one value or a range."""

    def records(self, model: StochasticModel, seed: int) -> list[Record]:
        def draw(purpose: str, ends: list[float]) -> list[float]:
            shares = uniform(seed, purpose, 0, np.arange(self.count))
            return [min(ends) + (max(ends) - min(ends)) * float(share) for share in shares]

        magnitudes = draw("synthetic magnitudes", self.magnitude)
        distances = draw("synthetic distances", self.distance_km)
        # A catalogue numbers its events from 0 too, and must not share their noise with the suite.
        suite_seed = int(digest(seed, "synthetic suite")[:15], 16)
        return [model.accelerogram(magnitudes[n], distances[n], suite_seed, n) for n in range(self.count)]
