"""How earthquakes break: each is a rectangle about its hypocentre, sized by its magnitude."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError
from quakelife.hazard.ground_motion.model import GroundMotion, Ruptures

# log10 of the area in km² is a + b M. Where there are four, they are for strike-slip, normal, reverse and any fault.
SCALING = {
    "WC1994": ((-3.42, 0.90), (-2.87, 0.82), (-3.99, 0.98), (-3.49, 0.91)),
    "Leonard2014_Interplate": ((-3.99, 1.0), (-4.0, 1.0), (-4.0, 1.0), (-3.995, 1.0)),
    "Leonard2014_SCR": ((-4.18, 1.0), (-4.19, 1.0), (-4.19, 1.0), (-4.185, 1.0)),
    "ThingbaijamStrikeSlip": ((-3.486, 0.942),),
    "ThingbaijamNormalFault": ((-2.551, 0.808),),
    "ThingbaijamReverseFault": ((-4.362, 1.049),),
    "ThingbaijamInterface": ((-3.292, 0.949),),
    "StrasserInterface": ((-3.476, 0.952),),
    "StrasserIntraslab": ((-3.225, 0.890),),
    "CEUS2011": ((-4.366, 1.0),),
    "PeerMSR": ((-4.0, 1.0),),
    "PointMSR": ((-4.0, 0.0),),
}
USUAL_SCALING, USUAL_ASPECT_RATIO, USUAL_LAYER_KM = "WC1994", 1.5, (0.0, 20.0)
USUAL_DIPS = {"strike_slip": 90.0, "normal": 50.0, "reverse": 40.0, None: 90.0}  # Kaklamanos et al. (2011)
_USUAL_RAKES = {"strike_slip": 0.0, "normal": -90.0, "reverse": 90.0, None: None}

Shares = tuple[tuple[float, float], ...]
"""Pairs of a value and its probability."""
Strikes = list[tuple[float | None, float]]
"""Pairs of a strike and its probability; None is any strike."""


@dataclass(frozen=True)
class Faulting:
    """Earthquakes that differ only in magnitude, place and strike."""

    depth_km: float
    """The depth of the hypocentre, or of a fault's top."""
    dip: float
    mechanism: str | None
    """The class that the ground-motion model gives to the rake."""
    log_area: tuple[float, float]
    aspect_ratio: float
    layer_km: tuple[float, float]
    """The seismogenic layer's upper and lower depths."""

    def size_km(self, magnitude: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The rupture's length and width. One that fills the seismogenic layer grows only in length."""
        area, (upper, lower) = 10 ** (self.log_area[0] + self.log_area[1] * magnitude), self.layer_km
        widest = (lower - upper) / math.sin(math.radians(self.dip))
        width = np.minimum(np.sqrt(area / self.aspect_ratio), widest)
        return area / width, width

    def ruptures(self, magnitude: FloatArray, epicentral_km: FloatArray, azimuth: FloatArray) -> Ruptures:
        """Distances and geometry, for a site at `azimuth` radians from straight down the dip."""
        (length, width), (upper, lower) = self.size_km(magnitude), self.layer_km
        sine, cosine = math.sin(math.radians(self.dip)), math.cos(math.radians(self.dip))
        top = np.clip(self.depth_km - width * sine / 2, upper, lower - width * sine)  # slid along the dip
        across = epicentral_km * np.cos(azimuth) + (self.depth_km - top) * cosine / sine
        beyond = np.maximum(epicentral_km * np.abs(np.sin(azimuth)) - length / 2, 0)
        down = np.clip(across * cosine - top * sine, 0, width)  # to the rupture's nearest point
        surface = np.sqrt(beyond**2 + (across - np.clip(across, 0, width * cosine)) ** 2)
        nearest = np.sqrt(beyond**2 + (across - down * cosine) ** 2 + (top + down * sine) ** 2)
        depth, dip = np.full_like(top, self.depth_km), np.full_like(top, self.dip)
        return Ruptures(surface, nearest, across, beyond, top, depth, dip, width)


class Plane(NamedTuple):
    """A nodal plane in degrees, dipping to the right of its strike. What is None is left to the mechanism."""

    strike: float | None = None
    dip: float | None = None
    rake: float | None = None
    probability: float = 1.0


@dataclass(frozen=True)
class FaultingMix:
    """A source's nodal planes and depths, which are independent."""

    planes: tuple[Plane, ...]
    depths_km: Shares
    scaling: str = USUAL_SCALING
    aspect_ratio: float = USUAL_ASPECT_RATIO
    layer_km: tuple[float, float] = USUAL_LAYER_KM

    def kinds(self, model: GroundMotion) -> dict[Faulting, Strikes]:
        """Each combination of nodal plane and depth, with the strikes that it has."""
        kinds: dict[Faulting, Strikes] = defaultdict(list)
        for strike, dip, rake, probability in self.planes:
            mechanism = model.mechanism if rake is None else model.mechanism_of(rake)
            log_area = _log_area(self.scaling, _USUAL_RAKES[mechanism] if rake is None else rake)
            shape = dip or USUAL_DIPS[mechanism], mechanism, log_area, self.aspect_ratio, self.layer_km
            for depth, share in self.depths_km:
                model.check_depth(depth)
                kinds[Faulting(depth, *shape)].append((strike, share * probability))
        return dict(kinds)


def scaling_named(name: str) -> str:
    for known in SCALING:
        if known.lower() == name.strip().lower():
            return known
    raise InputError(f"the scaling relation {name[:60]!r} is not known. Choose from {', '.join(SCALING)}.")


def _log_area(scaling: str, rake: float | None) -> tuple[float, float]:
    relations = SCALING[scaling]
    if rake is None or len(relations) == 1:
        return relations[-1]
    rake = (rake + 180) % 360 - 180
    return relations[1 if abs(rake + 90) < 45 else 2 if abs(rake - 90) < 45 else 0]
