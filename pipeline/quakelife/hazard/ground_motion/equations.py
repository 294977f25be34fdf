"""The equations of the modern models, for many earthquakes at once. Each gives the mean and deviation of ln Sa.

The coefficients are pygmm's tables. Basin depths are those that each model expects of the Vs30, which is measured.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.hazard.ground_motion.model import Prediction, Ruptures

Coefficients = Any
"""The coefficients of one period, as attributes."""


class Case(NamedTuple):
    magnitude: FloatArray
    ruptures: Ruptures
    mechanism: str
    vs30: float
    region: str | None
    pga: Coefficients


def abrahamson_silva_kamai(c: Coefficients, case: Case) -> Prediction:
    """Earthquake Spectra 30 (2014), 1025-1055."""
    m, r = case.magnitude, case.ruptures
    held = np.maximum(m, c.m2)
    spreading = np.log(np.hypot(r.rupture_km, c.c4 - (c.c4 - 1) * _ramp(5 - m)))
    mean = c.a1 + np.where(held > c.m1, c.a5, c.a4) * (held - c.m1) + c.a8 * (8.5 - held) ** 2
    mean += c.a6 * (m - held) + c.a7 * (m - held) ** 2 + (c.a2 + c.a3 * (held - c.m1)) * spreading
    mean += {"reverse": c.a11, "normal": c.a12}.get(case.mechanism, 0) * _ramp(m - 4)
    mean += c.a15 * _ramp(r.top_km / 20)
    mean += (
        c.a17 + {"taiwan": c.a25, "china": c.a28, "japan": c.a29}.get(str(case.region), 0)
    ) * r.rupture_km
    over = r.over_rupture
    mean += (
        c.a13
        * (np.minimum(90 - r.dip, 60) / 45)
        * np.where(m > 5.5, 1 + 0.2 * (m - 6.5) - 0.8 * np.minimum(m - 6.5, 0) ** 2, 0)
        * np.where(over < 1, 0.25 + 1.5 * over - 0.75 * over**2, _ramp((3 - over) / 2))
        * _ramp(1 - r.top_km**2 / 100)
        * r.alongside
        * (r.across_km > 0)
    )
    fastest = 1500 * (min(max(c.period, 0.5), 3) / 0.5) ** -0.35

    def linear(vs30: float) -> float:
        slope = c.a10 + c.b * c.n + c.a31 * (case.region == "taiwan")
        steps = (150, 250, 350, 450, 600, 850, 1150), [c[f"a{number}"] for number in range(36, 43)]
        return slope * math.log(min(vs30, fastest) / c.v_lin) + np.interp(vs30, *steps) * (
            case.region == "japan"
        )

    rock, softness = np.exp(mean + linear(1180)), min(case.vs30 / c.v_lin, 1) ** c.n
    nonlinear, slope = _soil(rock, c.b, c.c, softness)
    if case.region == "japan":
        within = c.s5 + (c.s6 - c.s5) * _ramp((r.rupture_km - 30) / 50)
    else:
        within = c.s1m + (c.s2m - c.s1m) * _ramp((m - 4) / 2)
    of_rock = np.maximum(within**2 - 0.4**2, 0) + (c.s3 + (c.s4 - c.s3) * _ramp((m - 5) / 2)) ** 2
    return mean + linear(case.vs30) + nonlinear, np.sqrt(of_rock * (1 + slope) ** 2 + 0.4**2)


def akkar_sandikkaya_bommer(c: Coefficients, case: Case) -> Prediction:
    """Bulletin of Earthquake Engineering 12 (2014), 359-387."""

    def on_rock(c: Coefficients) -> FloatArray:
        excess, distance = case.magnitude - c.c_1, np.hypot(case.ruptures.joyner_boore_km, c.a_6)
        mean = c.a_1 + np.where(excess > 0, c.a_7, c.a_2) * excess + c.a_3 * (8.5 - case.magnitude) ** 2
        mean += {"normal": c.a_8, "reverse": c.a_9}.get(case.mechanism, 0)
        return mean + (c.a_4 + c.a_5 * excess) * np.log(distance)

    nonlinear, _ = _soil(np.exp(on_rock(case.pga)), c.b_2, c.c, min(case.vs30 / 750, 1) ** c.n)
    mean = on_rock(c) + c.b_1 * math.log(min(case.vs30, c.v_con) / 750) + nonlinear
    return mean, np.full_like(mean, c.sd_total)


def boore_stewart_seyhan_atkinson(c: Coefficients, case: Case) -> Prediction:
    """Earthquake Spectra 30 (2014), 1057-1085."""
    m, distance = case.magnitude, case.ruptures.joyner_boore_km

    def on_rock(c: Coefficients) -> FloatArray:
        excess, path = m - c.M_h, np.hypot(distance, c.h)
        regional = {"china": c.dc_3ct, "turkey": c.dc_3ct, "italy": c.dc_3ij, "japan": c.dc_3ij}
        return (
            {"normal": c.e_2, "reverse": c.e_3}.get(case.mechanism, c.e_1)
            + np.where(excess > 0, c.e_6, c.e_4 + c.e_5 * excess) * excess
            + (c.c_1 + c.c_2 * (m - c.M_ref)) * np.log(path / c.R_ref)
            + (c.c_3 + regional.get(str(case.region), c.dc_3global)) * (path - c.R_ref)
        )

    softening = c.f_4 * (math.exp(c.f_5 * (min(case.vs30, 760) - 360)) - math.exp(c.f_5 * 400))
    site = c.c * math.log(min(case.vs30, c.V_c) / c.V_ref) + c.f_1
    site += softening * np.log1p(np.exp(on_rock(case.pga)) / c.f_3)
    within = c.phi_1 + (c.phi_2 - c.phi_1) * _ramp(m - 4.5)
    within += c.dphi_R * _ramp(np.log(np.maximum(distance, c.R_1) / c.R_1) / math.log(c.R_2 / c.R_1))
    within -= c.dphi_V * _ramp(np.log(c.V_2 / case.vs30) / math.log(c.V_2 / c.V_1))
    return on_rock(c) + site, np.hypot(within, c.tau_1 + (c.tau_2 - c.tau_1) * _ramp(m - 4.5))


def campbell_bozorgnia(c: Coefficients, case: Case) -> Prediction:
    """Earthquake Spectra 30 (2014), 1087-1115."""
    m, r, is_japan = case.magnitude, case.ruptures, case.region == "japan"
    small, over = _ramp(5.5 - m), r.over_rupture
    fading = 62 * m - 350 - r.breadth_km
    past = (r.across_km - r.breadth_km) / np.where(fading == 0, 1e-9, fading)
    hanging_wall = (
        (1 - np.divide(r.joyner_boore_km, r.rupture_km, out=np.zeros_like(m), where=r.rupture_km > 0))
        * _ramp(m - 5.5)
        * np.maximum(1 - 0.06 * r.top_km, 0)
        * ((90 - r.dip) / 45)
        * (r.across_km > 0)
    )

    def linear(c: Coefficients, vs30: float) -> FloatArray:
        mean = c.c_0 + c.c_1 * m + (c.c_5 + c.c_6 * m) * np.log(np.hypot(r.rupture_km, c.c_7))
        for hinge, slope in ((4.5, c.c_2), (5.5, c.c_3), (6.5, c.c_4)):
            mean += slope * np.maximum(m - hinge, 0)
        mean += {"reverse": c.c_8, "normal": c.c_9}.get(case.mechanism, 0) * _ramp(m - 4.5)
        above, beside = c.h_1 + (c.h_2 + c.h_3 * over) * over, c.h_4 + (c.h_5 + c.h_6 * past) * past
        taper = np.where(over <= 1, above, np.maximum(beside, 0))
        mean += c.c_10 * hanging_wall * taper * (1 + c.a_2 * (m - 6.5))
        mean += np.clip(r.hypocentre_km - 7, 0, 13) * (c.c_17 + (c.c_18 - c.c_17) * _ramp(m - 5.5))
        regional = {"japan": c.dc_20jp, "italy": c.dc_20jp, "china": c.dc_20ch}.get(
            str(case.region), c.dc_20ca
        )
        mean += c.c_19 * r.dip * small + (c.c_20 + regional) * np.maximum(r.rupture_km - 80, 0)
        mean += (c.c_11 + 1.18 * c.k_2) * math.log(vs30 / c.k_1)
        if is_japan:
            mean += (c.c_13 + 1.18 * c.k_2) * math.log(vs30 / c.k_1)
            mean += (c.c_12 + 1.18 * c.k_2) * math.log(min(vs30 / 200, 1))
        basin = math.exp(5.359) * vs30**-1.102 if is_japan else math.exp(7.089) * vs30**-1.144
        mean += (c.c_14 + c.c_15 * is_japan) * min(basin - 1, 0)
        return mean - c.c_16 * c.k_3 * math.exp(-0.75) * math.expm1(-0.25 * max(basin - 3, 0))

    def on_soil(c: Coefficients) -> Prediction:
        nonlinear, slope = _soil(rock, c.k_2, 1.88, min(case.vs30 / c.k_1, 1) ** 1.18)
        return linear(c, case.vs30) + nonlinear, slope

    def deviations(c: Coefficients) -> FloatArray:
        """The deviations between events and within them, below the soil."""
        within = c.phi_2 + (c.phi_1 - c.phi_2) * small
        return np.array([c.tau_2 + (c.tau_1 - c.tau_2) * small, np.sqrt(within**2 - c.phi_lnAF**2)])

    rock = np.exp(linear(case.pga, 1100))
    mean, slope = on_soil(c)
    of_period, of_pga = deviations(c), slope * deviations(case.pga)
    variance = (
        np.sum(of_period**2 + of_pga**2 + 2 * c.rho_lnPGAlnY * of_period * of_pga, axis=0) + c.phi_lnAF**2
    )
    return np.maximum(mean, on_soil(case.pga)[0]) if 0 < c.period < 0.25 else mean, np.sqrt(variance)


def chiou_youngs(c: Coefficients, case: Case) -> Prediction:
    """Earthquake Spectra 30 (2014), 1117-1153."""
    m, r, is_japan = case.magnitude, case.ruptures, case.region == "japan"
    small, flatness = 1 / np.cosh(2 * np.maximum(m - 4.5, 0)), np.cos(np.radians(r.dip))
    mean = c.c_1 + c.c_2 * (m - 6) + (c.c_2 - c.c_3) / c.c_n * np.logaddexp(0, c.c_n * (c.c_m - m))
    mean += {"reverse": c.c_1a + c.c_1c * small, "normal": c.c_1b + c.c_1d * small}.get(case.mechanism, 0)
    mean += (c.c_7 + c.c_7b * small) * (r.top_km - usual_top_km(m, case.mechanism))
    mean += (c.c_11 + c.c_11b * small) * flatness**2
    mean += c.c_4 * np.log(r.rupture_km + c.c_5 * np.cosh(c.c_6 * np.maximum(m - c.c_hm, 0)))
    mean += (c.c_4a - c.c_4) * np.log(np.hypot(r.rupture_km, c.c_rb))
    regional = np.where(
        (case.region in ("japan", "italy")) & (m > 6) & (m < 6.9),
        c.gamma_ji,
        c.gamma_c if case.region == "china" else 1,
    )
    mean += regional * (c.c_gamma1 + c.c_gamma2 / np.cosh(np.maximum(m - c.c_gamma3, 0))) * r.rupture_km
    mean += (
        c.c_9
        * flatness
        * (c.c_9a + (1 - c.c_9a) * np.tanh(r.across_km / c.c_9b))
        * (1 - np.hypot(r.joyner_boore_km, r.top_km) / (r.rupture_km + 1))
        * (r.across_km > 0)
    )
    rock, vs30 = np.exp(mean), min(case.vs30, 1130)
    softening = c.phi_2 * (math.exp(c.phi_3 * (vs30 - 360)) - math.exp(c.phi_3 * 770))
    mean += (c.phi_1jp if is_japan else c.phi_1) * math.log(vs30 / 1130) + softening * np.log1p(
        rock / c.phi_4
    )
    gain, large = 1 + softening * rock / (rock + c.phi_4), _ramp((m - 5) / 1.5)
    within = c.sigma_1 + ((c.sigma_2jp if is_japan else c.sigma_2) - c.sigma_1) * large
    sigma = np.hypot(gain * (c.tau_1 + (c.tau_2 - c.tau_1) * large), within * np.sqrt(0.7 + gain**2))
    return np.maximum(mean, chiou_youngs(case.pga, case)[0]) if 0 < c.period <= 0.3 else mean, sigma


def idriss(both: Coefficients, case: Case) -> Prediction:
    """Earthquake Spectra 30 (2014), 1155-1177. It has coefficients up to magnitude 6.75, and others above."""
    m, distance = case.magnitude, case.ruptures.rupture_km
    small, large = (
        c.alpha_1
        + c.alpha_2 * m
        + c.alpha_3 * (8.5 - m) ** 2
        - (c.beta_1 + c.beta_2 * m) * np.log(distance + 10)
        + c.gamma * distance
        + c.epsilon * math.log(min(case.vs30, 1200))
        + c.phi * (case.mechanism == "reverse")
        for c in both
    )
    sigma = 1.18 + 0.035 * math.log(min(max(both[0].period, 0.05), 3)) - 0.06 * np.clip(m, 5, 7.5)
    return np.where(m > 6.75, large, small), sigma


def usual_top_km(magnitude: FloatArray, mechanism: str) -> FloatArray:
    """The mean depth of a rupture's top, by Chiou and Youngs (2014)."""
    root, slope, hinge = (2.704, 1.226, 5.849) if mechanism == "reverse" else (2.673, 1.136, 4.970)
    return np.clip(root - slope * (magnitude - hinge), 0, root) ** 2


def usual_hypocentre_km(magnitude: FloatArray, ruptures: Ruptures) -> FloatArray:
    """The depth of the hypocentre by Campbell and Bozorgnia (2014), for their usual width in a layer 15 km deep."""
    height = np.sqrt(10 ** ((magnitude - 4.07) / 0.98)) * np.sin(np.radians(ruptures.dip))
    below = np.exp(np.minimum(-4.317 + 0.984 * magnitude, 2.325) + 0.0445 * np.minimum(ruptures.dip - 40, 0))
    return ruptures.top_km + np.minimum(below, 0.9 * np.clip(15 - ruptures.top_km, 0, height))


def _soil(rock: FloatArray, b: float, c: float, softness: float) -> tuple[FloatArray, FloatArray]:
    """The nonlinear part of Walling et al.'s (2008) amplification, and its slope against ln `rock`."""
    term = b * np.log((rock + c * softness) / ((rock + c) * softness))
    return term, b * rock * (1 / (rock + c * softness) - 1 / (rock + c))


def _ramp(values: FloatArray) -> FloatArray:
    return np.clip(values, 0, 1)
