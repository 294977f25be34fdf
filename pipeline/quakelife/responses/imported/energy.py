"""State-dependent fragilities from the hysteretic energy of pairs of shocks (Gentile and Galasso 2021)."""

import math

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.responses.fragility import LEAST_DISPERSION
from quakelife.responses.imported.curves import Curve
from quakelife.responses.imported.laws import EnergyLaw
from quakelife.responses.imported.shocks import Shocks
from quakelife.responses.imported.trends import straight_line

_LEAST = 1e-6  # of the energy that is left, and of the new structure's appetite for it


def dissipating(shocks: Shocks) -> tuple[Shocks, Shocks]:
    """The first shocks and the second ones that the law is fitted to."""
    is_known = np.isfinite(shocks.energy + shocks.first_energy + shocks.first_demand) & ~shocks.collapsed
    shocks = shocks[is_known & (shocks.energy > 0) & (shocks.first_energy >= 0)]
    return shocks[shocks.first_demand == 0], shocks[shocks.first_demand > 0]


def fit_energy_law(first: Shocks, second: Shocks, weights: FloatArray) -> EnergyLaw:
    """Fit a, b, c0 and d by least squares in logarithms, from the first shocks; m in the energy itself."""
    ln_energy, weight, later = np.log(first.energy), first.weight(weights), second.weight(weights)
    ln_a, b = straight_line(np.log(first.demand), ln_energy, weight)
    ln_c0, d = straight_line(np.log(first.sa_g), ln_energy, weight)
    as_new = np.exp(ln_c0) * second.sa_g**d
    loss = second.first_demand * as_new
    m = float(later @ (loss * (as_new - second.energy)) / (later @ loss**2))
    expected = np.exp(ln_a) * second.first_demand**b + np.maximum(as_new - m * loss, 0)
    squares = weight @ (ln_energy - ln_c0 - d * np.log(first.sa_g)) ** 2
    squares += later @ np.log((second.first_energy + second.energy) / expected) ** 2
    dispersion = max(math.sqrt(squares / (weight.sum() + later.sum() - 2)), LEAST_DISPERSION)
    return EnergyLaw(a=math.exp(ln_a), b=b, c0=math.exp(ln_c0), d=d, m=m, dispersion=dispersion)


def energy_fragility(law: EnergyLaw, first_demand: float, limit: float) -> Curve:
    """A state is reached with the energy that one shock to its limit would dissipate."""
    left = law.a * max(limit**law.b - first_demand**law.b, _LEAST * limit**law.b)
    return Curve(
        (left / law.c0 / max(1 - law.m * first_demand, _LEAST)) ** (1 / law.d), law.dispersion / law.d
    )
