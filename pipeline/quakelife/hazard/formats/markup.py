"""Hazard curves as JSON or XML: those of the USGS's services, and OpenQuake's GeoJSON and NRML 0.3 to 0.5."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.messages import InputError, notify
from quakelife.hazard.measures import Measure, declared_measure
from quakelife.hazard.nrml import models_in
from quakelife.hazard.ordinates import Offer, Points, check_size, warn_not_mean
from quakelife.io.cells import parse_number
from quakelife.io.syntax import parse_json
from quakelife.io.units import acceleration_scale, heading_units

Fields = dict[str, Any]

_BLOCKS = ("hazardCurves", "hazardCurveField")
_LEVEL_KEYS, _RATE_KEYS = ("xvals", "xvalues", "xs"), ("yvals", "yvalues", "ys")


def is_json(text: str) -> bool:
    return bool(re.match(r"\s*(?:\[\s*)?\{", text) or re.search(r'"response"\s*:', text[:5000]))


def read_json(path: Path, text: str) -> list[Offer]:
    content = parse_json(path, text)
    if "oqmetadata" not in fields_of(content):
        return _of_usgs(path, content)
    try:
        places = [list(site["geometry"]["coordinates"]) for site in content["features"]]
        values = [list(site["properties"]["poEs"]) for site in content["features"]]
        return [_of_openquake(path, content["oqmetadata"], places, values)]
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: holds no hazard curves. Export OpenQuake's hazard curves.") from None


def read_xml(path: Path, text: str) -> list[Offer]:
    if re.search(r"<(?:\w+:)?sourceModel\b", text[:5000]):
        raise InputError(
            f"{path}: is a source model, not a curve. Name it as `source_model` under [hazard] in a study, with "
            "`site_lon_lat` and [hazard.ground_motion]."
        )
    offers, models = [], models_in(path, text) if "hazardCurve" in text else []
    statistics = {node.get("statistics") for model in models for node in model.iter() if node.tag in _BLOCKS}
    if is_mixed := statistics > {"mean"}:
        notify("input.left_out", f"{path}: only its mean curves are read, not its quantiles or branches.")
    for model in models:
        shared = {key: value for node in model.iter("hazardProcessing") for key, value in node.items()}
        for curves in (node for node in model.iter() if node.tag in _BLOCKS):
            levels = next((node for node in curves.iter() if node.tag in ("IMLs", "IML")), curves)
            metadata = shared | curves.attrib | levels.attrib | {"IMLs": (levels.text or "").split()}
            places = [(node.text or "").split() for node in curves.iter("pos")]
            values = [(node.text or "").split() for node in curves.iter() if node.tag in ("poEs", "poE")]
            if not is_mixed or curves.get("statistics") == "mean":
                offers.append(_of_openquake(path, metadata, places, values))
    if not offers:
        raise InputError(f"{path}: is XML or a web page, without hazard curves. Give OpenQuake's or USGS's.")
    return offers


def _of_openquake(path: Path, metadata: Fields, places: list[list[Any]], values: list[list[Any]]) -> Offer:
    if not ((imt := metadata.get("IMT")) and values) or (imt == "SA" and "saPeriod" not in metadata):
        raise InputError(f"{path}: its curves lack their values, IMT or saPeriod. Export them again.")
    if imt == "SA" and parse_number(str(metadata.get("saDamping"))) not in (None, 5, 0.05):
        raise InputError(f"{path}: has a saDamping of {metadata['saDamping']}. Give curves at 5 % damping.")
    measure = declared_measure(f"SA({metadata['saPeriod']})" if imt == "SA" else imt)
    years = metadata.get("investigationTime") or metadata.get("investigationTimeSpan")

    def points(site: int) -> Points:
        if (statistic := metadata.get("statistics", "mean")) != "mean":
            warn_not_mean(path, f"the curve {statistic}-{metadata.get('quantileValue', '')}".rstrip("-"))
        elif "sourceModelTreePath" in metadata:
            warn_not_mean(path, "the curve of one branch of its logic tree")
        heading = f"poe in {years} years" if years else "poe"
        return _points(path, measure, metadata.get("IMLs"), values[site], heading, scale=None)

    names = {site: "lon {}, lat {}".format(*place) for site, place in enumerate(places) if len(place) > 1}
    return Offer(str(measure), measure, points, len(values), names.get)


def _of_usgs(path: Path, content: object) -> list[Offer]:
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
    return [_usgs_offer(path, measure, curves) for measure, curves in by_measure.items()]


def _usgs_offer(path: Path, measure: Measure, curves: list[Fields]) -> Offer:
    """A measure has a curve at each grid point around the site, and for each site class."""

    def points(site: int) -> Points:
        curve, label = curves[site], str(curves[site].get("xlabel", ""))
        levels, rates = (next(filter(None, map(curve.get, keys)), None) for keys in (_LEVEL_KEYS, _RATE_KEYS))
        if (scale := acceleration_scale(heading_units(label) or "g")) is None:
            raise InputError(f"{path}: {label!r} is not an acceleration in known units. Fetch Sa in g.")
        return _points(path, measure, levels, rates, str(curve.get("ylabel", "annual rate")).lower(), scale)

    def name(site: int) -> str | None:
        keys = [key for key in ("longitude", "latitude", "vs30") if key in curves[site]]
        return ", ".join(f"{key} {value_of(curves[site][key])}" for key in keys) or None

    return Offer(str(measure), measure, points, len(curves), name)


def _points(path: Path, measure: Measure, xs: Any, ys: Any, heading: str, scale: float | None) -> Points:
    check_size(path, len(listed(xs)))
    levels, values = ([parse_number(str(number)) for number in listed(row)] for row in (xs, ys))
    if len(levels) != len(values) or None in levels + values:
        raise InputError(f"{path}: {measure} needs one number for each of its levels. Fetch it again.")
    places = [f"{measure}, point {number}" for number in range(1, len(levels) + 1)]
    return Points(np.array(levels), np.array(values), places, heading, scale, format_is_in_g=True)


def fields_of(content: object) -> Fields:
    return {key.lower(): value for key, value in content.items()} if isinstance(content, dict) else {}


def listed(content: object) -> list[object]:
    return content if isinstance(content, list) else [content]


def value_of(field: object) -> str:
    """A parameter is its value, or an object that holds it."""
    return str(fields_of(field).get("value", field)).strip()[:80]
