"""The crustal models of the package pygmm."""

import math
import warnings
from importlib import import_module
from typing import Any

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.hazard.ground_motion.model import Earthquakes, GroundMotion, Prediction, between_periods

# Each model's class in pygmm, and its own measure of distance.
MODELS = {
    "abrahamson_silva_kamai_2014": ("AbrahamsonSilvaKamai2014", "rupture"),
    "akkar_sandikkaya_bommer_2014": ("AkkarSandikkayaBommer2014", "joyner_boore"),
    "boore_stewart_seyhan_atkinson_2014": ("BooreStewartSeyhanAtkinson2014", "joyner_boore"),
    "campbell_bozorgnia_2014": ("CampbellBozorgnia2014", "rupture"),
    "chiou_youngs_2014": ("ChiouYoungs2014", "rupture"),
    "idriss_2014": ("Idriss2014", "rupture"),
}
MECHANISMS = {"strike_slip": "SS", "normal": "NS", "reverse": "RS"}


class ModernMotion(GroundMotion):
    """Ruptures are vertical, with their top at the source's depth, so there is no hanging wall."""

    def __init__(self, model: str, vs30: float, mechanism: str, region: str | None) -> None:
        self._pygmm = import_module("pygmm")  # a second to import
        class_name, self._kind = MODELS[model]
        self._model = getattr(self._pygmm, class_name)
        self.name, self.uses_depth = model, self._kind == "rupture"
        parameters = {parameter.name: parameter for parameter in self._model.PARAMS}
        self._site = {"v_s30": vs30, "mechanism": MECHANISMS[mechanism], "dip": 90.0}
        if self._site["mechanism"] not in parameters["mechanism"].options:
            raise InputError(f"{model} does not cover {mechanism} faults. Choose another model.")
        if region is not None:
            regions = parameters["region"].options if "region" in parameters else []
            if region not in regions:
                cure = f"Choose from {', '.join(regions)}." if regions else "Remove the key."
                raise InputError(f"{model} has no region {region!r}. {cure}")
            self._site["region"] = region
        slowest, fastest = _limits(parameters["v_s30"])
        if not slowest <= vs30 <= fastest:
            notify(f"Vs30 is {vs30:g} m/s, but {model} holds from {slowest:g} to {fastest:g} m/s.")
        self.magnitude_range = _limits(parameters["mag"])
        self.distance_range = _limits(parameters["dist_rup" if self.uses_depth else "dist_jb"])
        spectral = self._model.PERIODS[self._model.INDICES_PSA]
        self._periods = np.append(0.0, spectral)
        self.period_range = (float(spectral[0]), float(spectral[-1]))
        self._spectra: dict[tuple[float, ...], FloatArray] = {}

    def distance(self, earthquakes: Earthquakes) -> FloatArray:
        return earthquakes.distance(self._kind)

    def predict(self, period: float, earthquakes: Earthquakes) -> Prediction:
        cases = zip(
            earthquakes.magnitude.tolist(), earthquakes.distance("joyner_boore").tolist(), strict=True
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of ranges, which are reported once for each source
            spectra = np.array([self._spectrum(*case, earthquakes.depth_km) for case in cases])
        return between_periods(self._periods, period, lambda row: (spectra[:, 0, row], spectra[:, 1, row]))

    def _spectrum(self, magnitude: float, distance: float, depth: float) -> FloatArray:
        """pygmm takes one earthquake at a time and gives every period, so its answers are kept."""
        if (key := (magnitude, distance, depth)) not in self._spectra:
            rupture = {"dist_rup": math.hypot(distance, depth), "dist_x": -distance, "depth_tor": depth}
            scenario = self._pygmm.Scenario(
                mag=magnitude, dist_jb=distance, **self._site, **(rupture if self.uses_depth else {})
            )
            answer = self._model(scenario)
            medians = np.append(answer.pga, answer.spec_accels)
            self._spectra[key] = np.array([np.log(medians), np.append(answer.ln_std_pga, answer.ln_stds)])
        return self._spectra[key]


def _limits(parameter: Any) -> tuple[float, float]:
    return parameter.min or 0.0, parameter.max or math.inf
