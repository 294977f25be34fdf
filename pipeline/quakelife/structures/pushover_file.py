"""A study's [structure.pushover], and its file: roof displacement and base shear, or Sd and Sa."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import MODEST, InputError, notify
from quakelife.common.schema import Table
from quakelife.common.units import KILO
from quakelife.io.cells import read_cells
from quakelife.io.paths import locate
from quakelife.io.table import number_table, require_finite
from quakelife.io.units import ACCELERATION_UNITS, FORCE_UNITS, LENGTH_UNITS, heading_units, unit_scale
from quakelife.structures.pushover import PushoverFit, fit_pushover
from quakelife.structures.pushover_curve import (
    OF_BUILDING,
    SPECTRAL,
    PushoverCurve,
    monotonic_curve,
    plausible_steps,
    sound_steps,
)

# Windows' C library, Fortran and spreadsheets each have their own way to write a failed number.
_FAILED = re.compile(
    r"[+-]?(?:nan\((?:ind|snan)\)|1[.,]#(?:inf|ind|[qs]nan)\w*(?:[+-]\d+)?)|#num!|\*{4,}", re.I
)
_MULTIPLIER = re.compile(r"[x×*] ?10|(?<!\d)(?:10\^|10³|1e[+-]?\d|1000(?!\d))")
_OTHER_QUANTITY = re.compile(
    r"spectral|(?<![a-z])s_?[ad](?![a-z])|moment|stiffness|factor|ratio|%|vertical|axial|/ ?w(?:eight)?\b"
)
_EXAMPLE = "'roof displacement (mm)' and 'base shear (kN)'"
_SPECTRAL_EXAMPLE = "'Sd (m)' and 'Sa (g)'"


@dataclass(frozen=True)
class _Quantity:
    """`named` matches its headings, and `preferred` the one to take among several. `units` are in SI."""

    name: str
    key: str
    named: str
    preferred: str
    units: Mapping[str, float]
    example: str = _EXAMPLE

    def stated_in(self, heading: str) -> float | None:
        """The size of the units in a heading such as 'shear (kn)' or 'v/kn', but not 'kn/m' or '1000 kn'."""
        units = None if _MULTIPLIER.search(heading) else heading_units(heading, self.units)
        return unit_scale(units or "", self.units)


_DISPLACEMENT = _Quantity(
    "roof displacement",
    "displacement_units",
    r"disp|defl|^(?:d|u|ux|uy|delta)(?![a-z])",
    r"roof|top|control|monitor",
    LENGTH_UNITS,
)
_FORCE = _Quantity(
    "base shear",
    "force_units",
    r"shear|force|reaction|^(?:v|vb|f|fx|fy)(?![a-z])|^load\W*$",
    r"base|total",
    FORCE_UNITS,
)
_SD = replace(
    _DISPLACEMENT,
    name=SPECTRAL.displacement,
    named=r"(?<![a-z])s_?d(?![a-z])|spectral.?disp",
    example=_SPECTRAL_EXAMPLE,
)
_SA = _Quantity(
    SPECTRAL.force,
    "acceleration_units",
    r"(?<![a-z])s_?a(?![a-z])|spectral.?acc",
    "",
    ACCELERATION_UNITS,
    _SPECTRAL_EXAMPLE,
)


def read_pushover(
    path: Path,
    displacement_units: str | None = None,
    force_units: str | None = None,
    acceleration_units: str | None = None,
    prefer_spectral: bool = False,
) -> PushoverCurve:
    """The units are for columns whose headings state none. `prefer_spectral` is for a file with both curves."""
    cells = read_cells(path)
    table = number_table(cells)
    if len(table.headings) == 1:  # a curve has two columns, so 30,900 is two whole numbers
        table = number_table(cells.split_at(","))
    columns, headings = table.array(_FAILED), [heading.lower() for heading in table.headings]
    if len(headings) == 1:
        raise InputError(
            f"{path}: has only one column of numbers. Give two: {_EXAMPLE}, or {_SPECTRAL_EXAMPLE}."
        )
    has_both = all(_best(quantity, headings) for quantity in (_DISPLACEMENT, _FORCE))
    spectral = None
    if prefer_spectral or acceleration_units is not None or not has_both:
        spectral = _spectral_places(path, headings, columns, acceleration_units is not None)
    if spectral and force_units is not None:
        raise InputError(f"{path}: holds Sd and Sa, so force_units has no meaning. Remove it.")
    if not spectral and acceleration_units is not None:
        raise InputError(
            f"{path}: acceleration_units is given, but the columns are not headed as Sd and Sa. Remove the key, "
            f"or head them {_SPECTRAL_EXAMPLE}."
        )
    values = []
    for quantity, place, given in zip(
        (_SD, _SA) if spectral else (_DISPLACEMENT, _FORCE),
        spectral or _places(path, headings, columns),
        (displacement_units, acceleration_units if spectral else force_units),
        strict=True,
    ):
        with np.errstate(over="ignore"):  # of a step that diverged
            values.append(columns[place] * _scale(path, quantity, headings[place], given))
    axes = SPECTRAL if spectral else OF_BUILDING
    steps = slice(sound_steps(path, values[0], values[1], table.lines, axes))
    for column in values:
        require_finite(path, column[steps], table.lines)
    return monotonic_curve(path, values[0][steps], values[1][steps], table.lines[steps], axes)


def _spectral_places(
    path: Path, headings: list[str], columns: FloatArray, is_meant: bool
) -> tuple[int, int] | None:
    """The columns of Sd and of Sa. Both must be named, unless neither is and the study says what is meant."""
    if is_meant and headings == ["", ""]:
        along = _lagging(path, columns, _SA)
        return along, 1 - along
    found = [
        [place for place, text in enumerate(headings) if re.search(axis.named, text)] for axis in (_SD, _SA)
    ]
    if not all(found) or found[0] == found[1]:
        return None
    return _only(path, _SD, found[0]), _only(path, _SA, found[1])


def _places(path: Path, headings: list[str], columns: FloatArray) -> tuple[int, int]:
    """The columns of displacement and of force."""
    along, up = _place(path, _DISPLACEMENT, headings), _place(path, _FORCE, headings)
    if len(headings) == 2 and not any(_OTHER_QUANTITY.search(text) or "drift" in text for text in headings):
        if along is None and up is None:
            along = _lagging(path, columns, _FORCE)
        along = 1 - up if along is None and up is not None else along
        up = 1 - along if up is None and along is not None else up
    if along is None or up is None or along == up:
        missing = _DISPLACEMENT if along is None else _FORCE
        raise InputError(
            f"{path}: no column is headed as the {missing.name}. Give the two columns headings such as "
            f"{_EXAMPLE}, or {_SPECTRAL_EXAMPLE}; drifts and forces over the weight must be converted first."
        )
    return along, up


def _place(path: Path, quantity: _Quantity, headings: list[str]) -> int | None:
    best = _best(quantity, headings)
    return _only(path, quantity, best) if best else None


def _best(quantity: _Quantity, headings: list[str]) -> list[int]:
    other = _FORCE if quantity is _DISPLACEMENT else _DISPLACEMENT
    ranks = {
        place: (bool(re.search(quantity.named, text)), bool(re.search(quantity.preferred, text)))
        for place, text in enumerate(headings)
        if (re.search(quantity.named, text) or quantity.stated_in(text))
        and not (_OTHER_QUANTITY.search(text) or other.stated_in(text))
    }
    return [place for place, rank in ranks.items() if rank == max(ranks.values())]


def _only(path: Path, quantity: _Quantity, places: list[int]) -> int:
    if len(places) > 1:
        raise InputError(
            f"{path}: columns {' and '.join(str(place + 1) for place in places)} could each be the "
            f"{quantity.name}. Keep one curve in the file, or head only its columns {quantity.example}."
        )
    return places[0]


def _lagging(path: Path, columns: FloatArray, force: _Quantity) -> int:
    """Which of two unnamed columns is the displacement: in a structure that yields, the force nears its peak first."""
    sizes = np.abs(columns[:, : plausible_steps(columns)])
    first, second = np.argmax(sizes >= 0.7 * sizes.max(axis=1, keepdims=True), axis=1)
    if first >= second:
        return 0
    notify(
        "input.assumed",
        f"{path}: by its shape, the first column is the {force.name}. Head the columns {force.example} to be sure.",
        MODEST,
    )
    return 1


def _scale(path: Path, quantity: _Quantity, heading: str, given: str | None) -> float:
    stated, choices = quantity.stated_in(heading), ", ".join(quantity.units)
    size = stated if given is None else unit_scale(given, quantity.units)
    if size is None and given is not None:
        raise InputError(f"{path}: {quantity.key} is {given!r}. Give one of {choices}.")
    if size is None:
        raise InputError(
            f"{path}: the {quantity.name} has no known units. Put them in its heading, as in {quantity.example}, or "
            f"give {quantity.key} under [structure.pushover]: one of {choices}."
        )
    if stated not in (None, size):
        units = next(name for name, size in quantity.units.items() if size == stated)
        raise InputError(
            f"{path}: the {quantity.name} is headed {units}, but {quantity.key} is {given!r}. "
            "Remove the key, or correct the heading."
        )
    return size


class PushoverTable(Table):
    """A curve in place of the period, weight, yield force, cap and residual of an `epp` or `pinching` structure."""

    curve: str
    """A file of roof displacement and base shear, or a capacity curve of Sd and Sa."""
    mass_t: float | None = Field(default=None, ge=1e-6, le=1e9)
    """The equivalent mass m* = Σ m φ, for the shape φ of the push with φ = 1 at the roof. With a capacity
    curve it only scales forces and energies, which are otherwise those of one tonne."""
    participation: float | None = Field(default=None, ge=0.1, le=10)
    """Γ = m* / Σ m φ². A capacity curve needs it only for `height_m`, `states.drifts` and `[trains]`."""
    displacement_units: str | None = None
    """If the heading states none: m, cm, mm, in or ft."""
    force_units: str | None = None
    """If the heading states none: N, daN, kN, MN, kgf, tonf (metric), lbf or kip."""
    acceleration_units: str | None = None
    """If the heading of Sa states none: g, %g, m/s2, cm/s2, mm/s2, in/s2 or ft/s2."""

    def fit(
        self,
        study: Path,
        *,
        model: Literal["epp", "pinching"],
        damping: float,
        height: float | None,
        pinch: tuple[float, float] | None,
    ) -> PushoverFit:
        """`height` is the building's; the pinching model needs `pinch`."""
        assert model == "epp" or pinch
        missing = [key for key in ("mass_t", "participation") if getattr(self, key) is None]
        units = self.displacement_units, self.force_units, self.acceleration_units
        curve = read_pushover(locate(study, self.curve), *units, prefer_spectral=bool(missing))
        if missing and not curve.is_spectral:
            raise InputError(
                f"{study}: {curve.path.name} holds roof displacement and base shear, so its pushover table needs "
                f"{' and '.join(missing)}. Add {'them' if missing[1:] else 'it'}, or give a curve of Sd and Sa."
            )
        if height and not self.participation:
            raise InputError(
                f"{study}: {curve.path.name} holds Sd, and the roof drift is Γ Sd over height_m. Add participation "
                "to its pushover table; or remove height_m, and set any states by spectral_displacements_m."
            )
        return fit_pushover(
            curve,
            mass=self.mass_t and self.mass_t * KILO,
            participation=self.participation,
            damping=damping,
            height=height,
            pinch=pinch if model == "pinching" else None,
        )
