"""The JSON of the USGS hazard services: the Unified Hazard Tool's, static and dynamic, and their successor's."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.messages import InputError
from quakelife.common.units import GRAVITY
from quakelife.hazard.measures import Measure, declared_measure
from quakelife.hazard.ordinates import Offer, Points, check_size
from quakelife.io.units import acceleration_scale, heading_units

Fields = dict[str, Any]

_LEVEL_KEYS, _RATE_KEYS = ("xvals", "xvalues", "xs"), ("yvals", "yvalues", "ys")


def is_json(text: str) -> bool:
    return bool(re.match(r"\s*(?:\[\s*)?\{", text) or re.search(r'"response"\s*:', text[:5000]))


def read_usgs(path: Path, content: object) -> list[Offer]:
    top = fields_of(content)
    response = top.get("response", content)
    shared = fields_of(top.get("request")) | fields_of(fields_of(response).get("metadata"))
    by_measure = defaultdict(list)
    for entry in map(fields_of, listed(fields_of(response).get("hazardcurves", response))):
        metadata = shared | entry | fields_of(entry.get("metadata"))
        for series in map(fields_of, listed(entry.get("data"))):
            curve = metadata | series | fields_of(series.get("values"))
            is_total = str(curve.get("component", "total")).strip().lower() == "total"
            if is_total and "imt" in curve and curve.keys() & _RATE_KEYS:
                by_measure[declared_measure(value_of(curve["imt"]))].append(curve)
    if not by_measure:
        raise InputError(
            f"{path}: is JSON, but holds no USGS hazard curves. Save the hazard service's whole response (not a "
            "disaggregation or design values), or give two columns under the header 'sa_g,annual_rate'."
        )
    # A measure has a curve at each grid point around the site, and for each site class.
    return [
        Offer(
            str(measure),
            measure,
            partial(_points, path, measure, curves),
            len(curves),
            partial(_name, curves),
        )
        for measure, curves in by_measure.items()
    ]


def _name(curves: list[Fields], site: int) -> str | None:
    keys = [key for key in ("longitude", "latitude", "vs30") if key in curves[site]]
    return ", ".join(f"{key} {value_of(curves[site][key])}" for key in keys) or None


def _points(path: Path, measure: Measure, curves: list[Fields], site: int) -> Points:
    curve, numbers = curves[site], []
    for keys in (_LEVEL_KEYS, _RATE_KEYS):
        key = next((key for key in keys if key in curve), keys[0])
        values = curve.get(key)
        if not isinstance(values, list) or any(type(value) not in (int, float) for value in values):
            raise InputError(
                f"{path}: {key} of {measure} is not a list of numbers. Correct it, or fetch it again."
            )
        check_size(path, len(values))
        numbers.append(np.array([float(str(value)) for value in values]))  # as text, no integer overflows
    levels, rates = numbers
    if len(levels) != len(rates):
        raise InputError(
            f"{path}: {measure} has {len(levels)} levels and {len(rates)} rates. Fetch it again."
        )
    label = str(curve.get("xlabel", ""))
    if (scale := acceleration_scale(heading_units(label) or "g")) is None:
        raise InputError(f"{path}: {label!r} is not an acceleration in known units. Fetch Sa in g.")
    places = [f"{measure}, point {number}" for number in range(1, len(levels) + 1)]
    return Points(levels, rates, places, str(curve.get("ylabel", "annual rate")).lower(), scale / GRAVITY)


def fields_of(content: object) -> Fields:
    return {key.lower(): value for key, value in content.items()} if isinstance(content, dict) else {}


def listed(content: object) -> list[object]:
    return content if isinstance(content, list) else [content]


def value_of(field: object) -> str:
    """A parameter is its value, or an object that holds it."""
    return str(fields_of(field).get("value", field)).strip()[:80]
