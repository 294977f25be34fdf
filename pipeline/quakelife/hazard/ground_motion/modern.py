"""The modern models of shallow crustal earthquakes, with the coefficients and the ranges of the package pygmm."""

import math
from importlib import import_module
from typing import Any

import numpy as np

from quakelife.common.messages import MODEST, InputError, notify
from quakelife.hazard.faulting import USUAL_DIPS
from quakelife.hazard.ground_motion import equations
from quakelife.hazard.ground_motion.model import (
    CRUST_KM,
    Component,
    Earthquakes,
    GroundMotion,
    Prediction,
    Ruptures,
    between_periods,
)

MODELS = {
    "abrahamson_silva_kamai_2014": equations.abrahamson_silva_kamai,
    "akkar_sandikkaya_bommer_2014": equations.akkar_sandikkaya_bommer,
    "boore_stewart_seyhan_atkinson_2014": equations.boore_stewart_seyhan_atkinson,
    "campbell_bozorgnia_2014": equations.campbell_bozorgnia,
    "chiou_youngs_2014": equations.chiou_youngs,
    "idriss_2014": equations.idriss,
}
MECHANISMS = {"strike_slip": "SS", "normal": "NS", "reverse": "RS"}
# How many degrees a rake may lie from -90 to be normal, and from 90 to be reverse. Only Chiou and Youngs
# include the limits.
_USUAL_RAKES = (60, 60)
_RAKES = {"akkar_sandikkaya_bommer_2014": (45, 45), "chiou_youngs_2014": (30 + 1e-9, 60 + 1e-9)}
# Where a mechanism's magnitudes end below the model's. pygmm checks these, and does not list them.
_LARGEST: dict[str, dict[str | None, float]] = {
    "boore_stewart_seyhan_atkinson_2014": {"normal": 7.0},
    "campbell_bozorgnia_2014": {"normal": 7.5, "reverse": 8.0},
    "chiou_youngs_2014": {"normal": 8.0, "reverse": 8.0},
}


def component_of(model: str) -> Component:
    """The NGA-West2 models predict RotD50."""
    return "geometric_mean" if model == "akkar_sandikkaya_bommer_2014" else "rotd50"


def in_pygmm(model: str) -> Any:
    return getattr(import_module("pygmm"), model.title().replace("_", ""))  # a second to import


class ModernMotion(GroundMotion):
    deepest_km = CRUST_KM

    def __init__(self, model: str, vs30: float, mechanism: str | None, region: str | None) -> None:
        """`mechanism` is for earthquakes that have none of their own."""
        tables, self._equations = in_pygmm(model), MODELS[model]
        self.name, self.component, self._vs30, self._region = model, component_of(model), vs30, region
        parameters = {parameter.name: parameter for parameter in tables.PARAMS}
        self.distance_kind = "rupture" if "dist_rup" in parameters else "joyner_boore"
        self.uses_geometry = "dip" in parameters
        self._covered = parameters["mechanism"].options
        self.mechanism = mechanism and self._if_covered(mechanism)
        regions = parameters["region"].options if "region" in parameters else []
        if region not in (None, *regions):
            remedy = f"Choose from {', '.join(regions)}." if regions else "Remove the key."
            raise InputError(f"{model} has no region {region!r}. {remedy}")
        slowest, fastest = _limits(parameters["v_s30"])
        if not slowest <= vs30 <= fastest:
            fault = f"Vs30 is {vs30:g} m/s, but {model} holds from {slowest:g} to {fastest:g} m/s."
            notify("hazard.model_range", fault, MODEST)
        self.magnitude_range = _limits(parameters["mag"])
        self.distance_range = _limits(parameters["dist_rup" if self.uses_depth else "dist_jb"])
        spectral = tables.PERIODS[tables.INDICES_PSA]
        self._periods = np.append(0.0, spectral)
        self.period_range = (float(spectral[0]), float(spectral[-1]))
        rows = tables.COEFF
        if isinstance(rows, dict):
            rows = rows["dist_jb"] if "dist_jb" in rows else [*zip(rows["small"], rows["large"], strict=True)]
        self._coefficients = [rows[row] for row in (tables.INDEX_PGA, *tables.INDICES_PSA)]

    @property
    def fingerprint(self) -> tuple[object, ...]:
        return self.name, self._vs30, self._region, self.mechanism

    def mechanism_of(self, rake: float) -> str:
        normal, reverse = _RAKES.get(self.name, _USUAL_RAKES)
        rake = (rake + 180) % 360 - 180
        dipping = "normal" if abs(rake + 90) < normal else "reverse" if abs(rake - 90) < reverse else None
        return self._if_covered(dipping or "strike_slip")

    def magnitudes_of(self, mechanism: str | None) -> tuple[float, float]:
        smallest, largest = self.magnitude_range
        return smallest, _LARGEST.get(self.name, {}).get(mechanism or self.mechanism, largest)

    def predict(self, period: float, earthquakes: Earthquakes) -> Prediction:
        mechanism, magnitude = earthquakes.mechanism or self.mechanism, earthquakes.magnitude.astype(float)
        assert mechanism
        ruptures = earthquakes.geometry
        if self.uses_geometry and earthquakes.depth_is_top:
            ruptures = _completed(earthquakes, mechanism)
        rows = self._coefficients
        case = equations.Case(magnitude, ruptures, mechanism, self._vs30, self._region, rows[0])
        return between_periods(self._periods, period, lambda row: self._equations(rows[row], case))

    def _if_covered(self, mechanism: str) -> str:
        if MECHANISMS[mechanism] not in self._covered:
            raise InputError(f"{self.name} does not cover {mechanism} faults. Choose another model.")
        return mechanism


def _completed(earthquakes: Earthquakes, mechanism: str) -> Ruptures:
    """The ruptures, with what is usual in place of what is not known. A scenario's site is on the footwall."""
    ruptures = earthquakes.geometry
    if earthquakes.fault_km is not None:
        distance = ruptures.rupture_km
        top = np.minimum(equations.usual_top_km(earthquakes.magnitude, mechanism), distance)
        ruptures = Ruptures.points(np.sqrt(distance**2 - top**2), top, USUAL_DIPS[mechanism])
    return ruptures._replace(hypocentre_km=equations.usual_hypocentre_km(earthquakes.magnitude, ruptures))


def _limits(parameter: Any) -> tuple[float, float]:
    return parameter.min or 0.0, parameter.max or math.inf
