"""A pushover of a material, a stick or a script, with no records and no site."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.messages import InputError, notify, placed
from quakelife.common.units import GRAVITY, KILO
from quakelife.engines.opensees.push import push
from quakelife.exports.tables import write_table
from quakelife.store.publication import (
    CALIBRATION,
    CHECKPOINTS,
    CONTENTS,
    REPORT,
    RESPONSES,
    files_in,
    staging,
)
from quakelife.structures.building import Building
from quakelife.structures.custom import CustomModel, Ending, Push, Trace, stick_of
from quakelife.structures.pushover import (
    Point,
    elastic_plastic,
    require_yielding,
    trilinear,
    ultimate_displacement,
)
from quakelife.structures.pushover_curve import PushoverCurve, monotonic_curve
from quakelife.study.custom import completed, load_custom
from quakelife.study.reading import StudyFile
from quakelife.study.structure import demands_of

USUAL_DUCTILITY, LARGEST_DUCTILITY = 10.0, 1000.0
PAST_FAILURE = 1.25
KNEE_DUCTILITY = 3.0
LEAST_MASS_SHARE = 0.7

FACTS = "pushover.json"
MONOTONIC = "tables/monotonic.csv"
CYCLIC = "tables/cyclic.csv"
FIGURE = "figures/push.png"
_FILES = (FACTS, MONOTONIC, CYCLIC, FIGURE, "figures/push.pdf")


@dataclass(frozen=True, eq=False)
class Pushed:
    structure: CustomModel
    reach: float
    push: Push
    yielding: Point | None
    """Of the elastic-perfectly-plastic fit, in roof displacement and base shear; None if the curve shows none."""
    knee: Point | None
    """Where a fit with hardening yields. Unlike `yielding`, it does not grow with the length of the push."""
    has_yield: bool
    """Whether the study gives one, or its springs do."""

    @property
    def demand(self) -> str:
        """The demand's name, as a heading."""
        return "storey_drift" if self.structure.is_by_storey else "roof_drift"

    def drift(self, displacement: Any) -> Any:
        return displacement / self.structure.height if self.structure.height else None

    def columns(self, trace: Trace) -> dict[str, np.ndarray]:
        drifts = {self.demand: self.drift(trace.demand)} if self.structure.height else {}
        return {"roof_displacement_m": trace.roof, "base_shear_kN": trace.shear / KILO, **drifts}

    def facts(self) -> dict[str, Any]:
        """The content of pushover.json, but for its list of files."""
        found, curve, point = self.push, self.push.monotonic, self.yielding
        return {
            "period_s": found.period,
            "mass_t": found.mass / KILO,
            "participation": found.participation,
            "mass_share": found.mass_share,
            "height_m": self.structure.height,
            "demand": self.demand,
            "reach_m": self.reach,
            "study_yield_drift": self.drift(self.structure.yield_displacement) if self.has_yield else None,
            "suggested_yield_drift": self.knee and self._drift_at(self.knee),
            "yield": point
            and {
                "roof_displacement_m": point.displacement,
                "base_shear_kN": point.force / KILO,
                "drift": self._drift_at(point),
                "sd_m": point.displacement / found.participation,
                "sa_g": point.force / (found.participation * found.mass * GRAVITY),
            },
            "monotonic": self._extent(curve),
            "cyclic": found.cyclic and self._extent(found.cyclic),
        }

    def _drift_at(self, point: Point) -> float | None:
        curve = self.push.monotonic
        return self.drift(float(np.interp(point.displacement, curve.roof, np.abs(curve.demand))))

    def _extent(self, trace: Trace) -> dict[str, Any]:
        return {
            "ending": str(trace.ending),
            "largest_roof_displacement_m": float(np.abs(trace.roof).max()),
            "largest_drift": self.drift(float(np.abs(trace.demand).max())),
            "largest_base_shear_kN": float(np.abs(trace.shear).max() / KILO),
        }


def load_for_push(
    source: StudyFile, drift: float | None, ductility: float | None
) -> tuple[CustomModel, float]:
    """The model itself, even if the study has a twin, and the demand in m to push it to."""
    table = source.structure
    if not table.is_custom:
        source.refuse(
            f'the model "{table.model}" has no curve to find: it is the one that the study gives. '
            'Push a study with model = "script", "stick" or "material".'
        )
    if drift is not None and ductility is not None:
        raise InputError("--drift and --ductility both say how far to push. Give one.")
    if drift is not None and not 0 < drift < 1:
        raise InputError(f"--drift is {drift:g}. Give a ratio above 0 and below 1: write 0.02 for 2 %.")
    if drift is not None and not table.has_height:
        source.refuse("--drift needs structure.height_m. Add it, or give --ductility.")
    source = source.changed(structure=completed(table, source.path))
    fit = source.structure.fit(source.path)
    structure = load_custom(source.structure, source.path, fit)
    if drift and structure.height:
        ductility = drift * structure.height / structure.yield_displacement
    if ductility is None:
        demands = demands_of(source, Building(structure, fit))
        failures = [demand.failure for key, demand in demands.items() if key and not demand.accumulates]
        return structure, max(
            USUAL_DUCTILITY * structure.yield_displacement, PAST_FAILURE * max(failures, default=0)
        )
    if not 0.1 <= ductility <= LARGEST_DUCTILITY:
        source.refuse(
            f"the push would go to {ductility:.4g} times the study's yield displacement. "
            f"Give a --drift or --ductility that makes this 0.1 to {LARGEST_DUCTILITY:g}."
        )
    return structure, ductility * structure.yield_displacement


def push_alone(source: StudyFile, structure: CustomModel, reach: float, cyclic: bool, folder: Path) -> Pushed:
    """Writes the curves, the facts and the figure to `folder`."""
    from quakelife.plotting.saving import save_chart
    from quakelife.report.charts.pushover import push_chart

    with staging(folder, _last_files) as stage:
        with placed(f"{source.path}: structure"):
            found = push(structure, reach, cyclic)
        _warn(found)
        fit, knee = _fit(found.monotonic, folder / MONOTONIC)
        table, stick = source.structure, stick_of(structure)
        pushed = Pushed(
            structure,
            reach,
            found,
            fit[0] if fit else None,
            knee,
            bool(table.yield_drift or table.yield_force_kN or (stick and stick.shows_yield)),
        )
        for name in (MONOTONIC, FIGURE):
            (stage / name).parent.mkdir()
        for name, trace in ((MONOTONIC, found.monotonic), (CYCLIC, found.cyclic)):
            if trace:
                write_table(stage / name, pushed.columns(trace))
        save_chart(push_chart(found, fit), (stage / FIGURE).parent)
        files = {name: _sha256(stage / name) for name in files_in(stage)}
        (stage / FACTS).write_text(json.dumps(pushed.facts() | {"files": files}, indent=1), encoding="utf-8")
    return pushed


def _warn(found: Push) -> None:
    if found.mass_share < LEAST_MASS_SHARE:
        notify(
            "analysis.pushover",
            f"The first mode has only {100 * found.mass_share:.0f} % of the mass. Other modes matter, and a "
            "structure of one degree of freedom may stand for this one poorly.",
        )
    for name, trace in (("push", found.monotonic), ("cyclic push", found.cyclic)):
        if trace and trace.ending == Ending.NOT_CONVERGED:
            notify(
                "analysis.pushover",
                f"The {name} stops converging at a roof displacement of {trace.roof[-1]:.3g} m, and its curve ends "
                "there. That need not be collapse: check the elements that soften, and the convergence test.",
            )


def _fit(trace: Trace, path: Path) -> tuple[list[Point], Point | None]:
    """The yield point and the end of the elastic-plastic fit that a study would make to the file, and the knee."""
    try:
        curve = monotonic_curve(path, trace.roof, trace.shear, range(2, len(trace.roof) + 2))
        require_yielding(curve)
    except InputError:
        notify(
            "analysis.pushover",
            "The curve shows too little yielding to fit. If it can go on, raise --drift or --ductility.",
        )
        return [], None
    yielding = elastic_plastic(curve)
    return [yielding, Point(ultimate_displacement(curve), yielding.force)], _knee(curve)


def _knee(curve: PushoverCurve) -> Point:
    """The yield point of the curve's first part, since later hinges and hardening would carry it up with the push."""
    early = curve.displacement <= KNEE_DUCTILITY * trilinear(curve)[0].displacement
    return trilinear(replace(curve, displacement=curve.displacement[early], force=curve.force[early]))[0]


def _last_files(folder: Path) -> set[str]:
    """The files that the last push wrote and nobody has changed. Any other file in the way stops the work."""
    unchanged: set[str] = set()
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        listed = json.loads((folder / FACTS).read_bytes())["files"]
        present = [name for name in _FILES if (folder / name).is_file()]
        unchanged = {FACTS, *(name for name in present if listed.get(name) == _sha256(folder / name))}
    for name in (CALIBRATION, RESPONSES, REPORT, CONTENTS, CHECKPOINTS.as_posix(), *_FILES):
        if name not in unchanged and (folder / name).exists():
            raise InputError(
                f"{folder / name}: is not from a pushover, or was changed since. Choose another folder with --out."
            )
    return unchanged


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
