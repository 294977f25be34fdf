"""The two built-in models of 1996, for the larger horizontal component.

Ambraseys, Simpson and Bommer, Earthquake Engineering and Structural Dynamics 25, 371-400.
Sabetta and Pugliese, Bulletin of the Seismological Society of America 86, 337-352.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quakelife.common.arrays import FloatArray, read_only
from quakelife.common.units import GRAVITY
from quakelife.hazard.ground_motion.model import (
    CRUST_KM,
    LN10,
    Earthquakes,
    GroundMotion,
    Prediction,
    between_periods,
)

DistanceConversion = Literal["from_magnitude_6", "always", "never"]

_CONVERTED_FROM = {"from_magnitude_6": 6.0, "always": -np.inf, "never": np.inf}

# Table 1, as rshalib and OpenQuake both give it: period, C1, C2, h0, C4, CA, CS, σ of log10.
_AMBRASEYS = read_only(
    [
        (0, -1.48, 0.266, 3.5, -0.922, 0.117, 0.124, 0.25),
        (0.10, -0.84, 0.219, 4.5, -0.954, 0.078, 0.027, 0.27),
        (0.11, -0.86, 0.221, 4.5, -0.945, 0.098, 0.036, 0.27),
        (0.12, -0.87, 0.231, 4.7, -0.960, 0.111, 0.052, 0.27),
        (0.13, -0.87, 0.238, 5.3, -0.981, 0.131, 0.068, 0.27),
        (0.14, -0.94, 0.244, 4.9, -0.955, 0.136, 0.077, 0.27),
        (0.15, -0.98, 0.247, 4.7, -0.938, 0.143, 0.085, 0.27),
        (0.16, -1.05, 0.252, 4.4, -0.907, 0.152, 0.101, 0.27),
        (0.17, -1.08, 0.258, 4.3, -0.896, 0.140, 0.102, 0.27),
        (0.18, -1.13, 0.268, 4.0, -0.901, 0.129, 0.107, 0.27),
        (0.19, -1.19, 0.278, 3.9, -0.907, 0.133, 0.130, 0.28),
        (0.20, -1.21, 0.284, 4.2, -0.922, 0.135, 0.142, 0.27),
        (0.22, -1.28, 0.295, 4.1, -0.911, 0.120, 0.143, 0.28),
        (0.24, -1.37, 0.308, 3.9, -0.916, 0.124, 0.155, 0.28),
        (0.26, -1.40, 0.318, 4.3, -0.942, 0.134, 0.163, 0.28),
        (0.28, -1.46, 0.326, 4.4, -0.946, 0.134, 0.158, 0.29),
        (0.30, -1.55, 0.338, 4.2, -0.933, 0.133, 0.148, 0.30),
        (0.32, -1.63, 0.349, 4.2, -0.932, 0.125, 0.161, 0.31),
        (0.34, -1.65, 0.351, 4.4, -0.939, 0.118, 0.163, 0.31),
        (0.36, -1.69, 0.354, 4.5, -0.936, 0.124, 0.160, 0.31),
        (0.38, -1.82, 0.364, 3.9, -0.900, 0.132, 0.164, 0.31),
        (0.40, -1.94, 0.377, 3.6, -0.888, 0.139, 0.172, 0.31),
        (0.42, -1.99, 0.384, 3.7, -0.897, 0.147, 0.180, 0.32),
        (0.44, -2.05, 0.393, 3.9, -0.908, 0.153, 0.187, 0.32),
        (0.46, -2.11, 0.401, 3.7, -0.911, 0.149, 0.191, 0.32),
        (0.48, -2.17, 0.410, 3.5, -0.920, 0.150, 0.197, 0.32),
        (0.50, -2.25, 0.420, 3.3, -0.913, 0.147, 0.201, 0.32),
        (0.55, -2.38, 0.434, 3.1, -0.911, 0.134, 0.203, 0.32),
        (0.60, -2.49, 0.438, 2.5, -0.881, 0.124, 0.212, 0.32),
        (0.65, -2.58, 0.451, 2.8, -0.901, 0.122, 0.215, 0.32),
        (0.70, -2.67, 0.463, 3.1, -0.914, 0.116, 0.214, 0.33),
        (0.75, -2.75, 0.477, 3.5, -0.942, 0.113, 0.212, 0.32),
        (0.80, -2.86, 0.485, 3.7, -0.925, 0.127, 0.218, 0.32),
        (0.85, -2.93, 0.492, 3.9, -0.920, 0.124, 0.218, 0.32),
        (0.90, -3.03, 0.502, 4.0, -0.920, 0.124, 0.225, 0.32),
        (0.95, -3.10, 0.503, 4.0, -0.892, 0.121, 0.217, 0.32),
        (1.00, -3.17, 0.508, 4.3, -0.885, 0.128, 0.219, 0.32),
        (1.10, -3.30, 0.513, 4.0, -0.857, 0.123, 0.206, 0.32),
        (1.20, -3.38, 0.513, 3.6, -0.851, 0.128, 0.214, 0.31),
        (1.30, -3.43, 0.514, 3.6, -0.848, 0.115, 0.200, 0.31),
        (1.40, -3.52, 0.522, 3.4, -0.839, 0.109, 0.197, 0.31),
        (1.50, -3.61, 0.524, 3.0, -0.817, 0.109, 0.204, 0.31),
        (1.60, -3.68, 0.520, 2.5, -0.781, 0.108, 0.206, 0.31),
        (1.70, -3.74, 0.517, 2.5, -0.759, 0.105, 0.206, 0.31),
        (1.80, -3.79, 0.514, 2.4, -0.730, 0.104, 0.204, 0.32),
        (1.90, -3.80, 0.508, 2.8, -0.724, 0.103, 0.194, 0.32),
        (2.00, -3.79, 0.503, 3.2, -0.728, 0.101, 0.182, 0.32),
    ]
)


@dataclass(frozen=True)
class Ambraseys1996(GroundMotion):
    """log10 y = C1 + C2 Ms + C4 log10 √(Rjb² + h0²) + CA (stiff) + CS (soft)."""

    site_class: str
    distance_conversion: DistanceConversion = "from_magnitude_6"
    """Which point ruptures have their epicentral distance shortened to stand for Rjb."""

    SITE_CLASSES = ("rock", "stiff", "soft")
    name = "Ambraseys et al. (1996)"
    component = "larger"
    distance_kind = "joyner_boore"
    deepest_km = CRUST_KM
    period_range = (0.1, 2.0)
    magnitude_scale = "Ms"
    # The ranges that the paper's summary recommends.
    magnitude_range = (4.0, 7.5)
    distance_range = (0.0, 200.0)

    @staticmethod
    def classify(vs30: float) -> str:
        return "rock" if vs30 > 750 else "stiff" if vs30 > 360 else "soft"

    @property
    def jump_magnitude(self) -> float:
        return _CONVERTED_FROM[self.distance_conversion]

    def distance(self, earthquakes: Earthquakes) -> FloatArray:
        if earthquakes.is_finite or earthquakes.fault_km is not None:
            return super().distance(earthquakes)
        # The conversion of Italy's 2004 hazard map (Polidoro 2014, eq. 3.13).
        converted = np.maximum(0.0, -3.5525 + 0.8845 * earthquakes.epicentral_km)
        return np.where(earthquakes.magnitude >= self.jump_magnitude, converted, earthquakes.epicentral_km)

    def predict(self, period: float, earthquakes: Earthquakes) -> Prediction:
        distance = self.distance(earthquakes)

        def at_row(row: int) -> Prediction:
            _, c1, c2, h0, c4, stiff, soft, sigma = _AMBRASEYS[row]
            site = (0.0, stiff, soft)[self.SITE_CLASSES.index(self.site_class)]
            log_sa = c1 + c2 * earthquakes.magnitude + c4 * np.log10(np.hypot(distance, h0)) + site
            return LN10 * log_sa, np.full_like(log_sa, LN10 * sigma)

        return between_periods(_AMBRASEYS[:, 0], period, at_row)


# Table 2, as OpenQuake gives it: period, a, b, e1, e2, h, σ of log10. PGA in g, the rest pseudo-velocity in cm/s.
_SABETTA = read_only(
    [
        (0, -1.845, 0.363, 0.195, 0, 5.0, 0.190),
        (0.0400, -0.817, 0.330, 0.161, 0, 4.7, 0.195),
        (0.0667, -0.312, 0.304, 0.161, 0, 6.3, 0.200),
        (0.1000, -0.019, 0.304, 0.161, 0, 6.2, 0.208),
        (0.1499, 0.222, 0.310, 0.161, 0, 5.9, 0.220),
        (0.2000, 0.296, 0.323, 0.161, 0, 5.7, 0.234),
        (0.3003, 0.100, 0.377, 0.185, 0.020, 5.4, 0.260),
        (0.4000, -0.281, 0.445, 0.222, 0.078, 5.2, 0.280),
        (0.5000, -0.595, 0.500, 0.230, 0.124, 5.0, 0.290),
        (0.7519, -1.000, 0.570, 0.120, 0.190, 4.7, 0.303),
        (1.0000, -1.280, 0.612, 0.050, 0.208, 4.4, 0.308),
        (1.4925, -1.647, 0.660, 0.010, 0.175, 4.0, 0.315),
        (2.0000, -1.900, 0.687, 0, 0.150, 3.6, 0.319),
        (3.0303, -2.250, 0.715, 0, 0.108, 3.0, 0.319),
        (4.0000, -2.500, 0.725, 0, 0.100, 2.6, 0.319),
    ]
)


@dataclass(frozen=True)
class SabettaPugliese1996(GroundMotion):
    """log10 y = a + b M − log10 √(Repi² + h²) + e1 (shallow) + e2 (deep).

    M is ML below 5.5 and Ms above. OpenQuake's model of this name differs: it converts from moment magnitude,
    and from Mw 6 applies a factor for the mechanism.
    """

    site_class: str

    SITE_CLASSES = ("rock", "shallow_alluvium", "deep_alluvium")
    name = "Sabetta and Pugliese (1996)"
    component = "larger"
    distance_kind = "epicentral"
    deepest_km = CRUST_KM
    period_range = (0.04, 4.0)
    magnitude_scale = "ML and Ms"
    # The paper's ranges, as IISEE's summary of it gives them.
    magnitude_range = (4.6, 6.8)
    distance_range = (0.0, 100.0)

    @staticmethod
    def classify(vs30: float) -> str:
        return "rock" if vs30 >= 800 else "shallow_alluvium" if vs30 >= 400 else "deep_alluvium"

    def predict(self, period: float, earthquakes: Earthquakes) -> Prediction:
        def at_row(row: int) -> Prediction:
            row_period, a, b, shallow, deep, h, sigma = _SABETTA[row]
            site = (0.0, shallow, deep)[self.SITE_CLASSES.index(self.site_class)]
            log_y = a + b * earthquakes.magnitude - np.log10(np.hypot(earthquakes.epicentral_km, h)) + site
            to_g = 2 * math.pi / row_period / (100 * GRAVITY) if row_period else 1.0
            return LN10 * log_y + math.log(to_g), np.full_like(log_y, LN10 * sigma)

        return between_periods(_SABETTA[:, 0], period, at_row)
