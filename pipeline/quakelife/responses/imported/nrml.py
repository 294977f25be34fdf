"""An OpenQuake fragility model, in NRML 0.4 or 0.5."""

import math
import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import LARGE, MODEST, InputError, notify
from quakelife.common.units import GRAVITY
from quakelife.hazard.measures import declared_measure, find_measure
from quakelife.hazard.nrml import models_in
from quakelife.io.units import acceleration_scale
from quakelife.responses.imported.curves import Curve
from quakelife.responses.imported.published import (
    Published,
    by_pair,
    checked_table,
    choose_function,
    lognormal,
)

_NOTABLE = 0.01  # of a probability
_NO_LIMIT_G = 1e-5


def read(path: Path, text: str, function: str | None) -> Published:
    model = models_in(path, text)[0]
    if model.tag != "fragilityModel":
        raise InputError(
            f"{path}: holds a {model.tag}, not a fragilityModel. Check that it is the file meant."
        )
    entries = [
        (node.get("id") or node.findtext("taxonomy") or "", node)
        for node in model
        if node.tag in ("fragilityFunction", "ffs")
    ]
    name, nodes = choose_function(path, entries, function)
    place = f"{path}, function {name!r}"
    states = (model.findtext("limitStates") or "").replace(",", " ").split()
    levels = {initial: _levels(place, node, model) for initial, node in nodes.items()}
    if len(measures := {each.get("imt") or each.get("IMT") or "" for each in levels.values()}) > 1:
        raise InputError(
            f"{place}: is in {' and '.join(sorted(measures))}. Give one measure for all initial states."
        )
    rows = {
        initial: [_curve(f"{place}, state {state!r}", node, levels[initial], state) for state in states]
        for initial, node in nodes.items()
    }
    curves, description = by_pair(place, rows), model.findtext("description") or ""
    for (initial, _), curve in curves.items():
        _warn_of_range(place, curve, levels[initial], nodes[initial])
    if "for that site alone" in description:
        notify(
            "hazard.other_site",
            f"{path}: says that its curves are weighted to one site, and hold for that site alone.",
            LARGE,
        )
    imt = measures.pop()
    measure = (find_measure(imt) if "avg" in imt.lower() else None) or declared_measure(imt)
    new = re.search(r": DS0 = (.{1,60}?), DS1 = ", description)  # as quakelife exports it
    return Published([new[1] if new else "no_damage", *states], curves, measure, name)


def _levels(place: str, node: Element, model: Element) -> Element:
    levels = next((child for child in node if child.tag in ("imls", "IML")), None)
    if levels is None or not (levels.get("imt") or levels.get("IMT")):
        raise InputError(f'{place}: does not say its intensity measure. Give it <imls imt="...">.')
    if acceleration_scale(units := levels.get("imlUnit") or model.get("imlUnit", "g")) != GRAVITY:
        raise InputError(f"{place}: is in {units}. Give curves in g, as OpenQuake takes them.")
    return levels


def _curve(place: str, node: Element, levels: Element, state: str) -> Curve:
    found = [child for child in node if child.get("ls") == state]
    if len(found) != 1:
        raise InputError(f"{place}: has {len(found)} curves. Give one.")
    element = found[0][0] if len(found[0]) else found[0]  # NRML 0.4 wraps it
    limit = _number(place, levels.get("noDamageLimit") or node.get("noDamageLimit") or "0")  # as in OpenQuake
    if element.tag == "params":
        if (shape := node.get("shape") or node.get("type") or "logncdf") not in ("logncdf", "lognormal"):
            raise InputError(f"{place}: has the shape {shape!r}. Give logncdf, or a discrete function.")
        mean, deviation = (_number(place, element.get(key, "")) for key in ("mean", "stddev"))
        spread = (deviation / mean) ** 2 if mean else 0.0  # they are arithmetic moments
        curve = lognormal(place, mean / math.sqrt(1 + spread), math.sqrt(math.log1p(spread)))
    else:
        sa_g, chance = _numbers(place, levels.text), _numbers(place, element.text)
        if len(sa_g) and limit < sa_g[0] and (chance < 1).any():
            sa_g, chance = np.append(limit, sa_g), np.append(0.0, chance)
        curve = checked_table(place, sa_g, chance)
    if limit <= _NO_LIMIT_G or curve.median_g < _NO_LIMIT_G:
        return curve
    return replace(curve, shape=lambda sa_g: curve(sa_g) * (sa_g >= limit))


def _warn_of_range(place: str, curve: Curve, levels: Element, node: Element) -> None:
    low, high = (
        _number(place, levels.get(key, usual)) for key, usual in (("minIML", "0"), ("maxIML", "1e9"))
    )
    if node.find(".//params") is not None and math.isfinite(curve.median_g):
        at_low, at_high = curve(np.maximum([low, high], 1e-30))
        if at_low > _NOTABLE or at_high < 1 - _NOTABLE:
            notify(
                "input.assumed",
                f"{place}: OpenQuake holds its curves level outside minIML and maxIML, {low:g} to {high:g} g. Here "
                "they go on as lognormals.",
                MODEST,
            )


def _numbers(place: str, text: str | None) -> FloatArray:
    return np.array([_number(place, word) for word in (text or "").split()])


def _number(place: str, text: str) -> float:
    try:
        if 0 <= (number := float(text)) < 1e100:
            return number
    except ValueError:
        pass
    raise InputError(
        f"{place}: has {text[:40]!r} where a number belongs. Give one from 0 up, with a decimal point."
    )
