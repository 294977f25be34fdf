"""An OpenQuake fragility model, in NRML 0.4 or 0.5."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import MODEST, InputError, notify
from quakelife.common.units import GRAVITY
from quakelife.hazard.measures import declared_measure, find_measure
from quakelife.hazard.nrml import models_in
from quakelife.io.units import acceleration_scale
from quakelife.responses.imported.curves import Curve
from quakelife.responses.imported.published import Published, by_pair, choose_function, lognormal, tabulated

_NOTABLE = 0.01  # of a probability
_NO_LIMIT_G = 1e-5


def read(path: Path, text: str, function: str | None) -> Published:
    model = models_in(path, text)[0]
    if model.tag != "fragilityModel":
        raise InputError(f"{path}: holds a {model.tag}, not a fragilityModel. Give the file that does.")
    functions = [node for node in model if node.tag in ("fragilityFunction", "ffs")]
    entries = [(node.get("id") or node.findtext("taxonomy") or "", node) for node in functions]
    name, nodes = choose_function(path, entries, function)
    states = (model.findtext("limitStates") or "").replace(",", " ").split()
    place, rows, measures = f"{path}, function {name!r}", {}, []
    for initial, node in nodes.items():
        levels, imt = _levels(place, node, model)
        measures.append((find_measure(imt) if "avg" in imt.lower() else None) or declared_measure(imt))
        rows[initial] = [_curve(f"{place}, state {state!r}", node, levels, state) for state in states]
        if node.find(".//params") is not None:
            _warn_of_range(place, rows[initial][initial:], levels)
    description = model.findtext("description") or ""
    new = re.search(r": DS0 = (.{1,60}?), DS1 = ", description)  # as quakelife exports it
    states.insert(0, new[1] if new else "no_damage")
    return Published(states, by_pair(place, rows), measures, name, remarks=description)


def _levels(place: str, node: Element, model: Element) -> tuple[Element, str]:
    levels = next((child for child in node if child.tag in ("imls", "IML")), None)
    if levels is None or not (imt := levels.get("imt") or levels.get("IMT")):
        raise InputError(f'{place}: does not say its intensity measure. Give it <imls imt="...">.')
    if acceleration_scale(units := levels.get("imlUnit") or model.get("imlUnit", "g")) != GRAVITY:
        raise InputError(f"{place}: is in {units}. Give curves in g, as OpenQuake takes them.")
    return levels, imt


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
        curve = tabulated(place, sa_g, chance)
    if limit <= _NO_LIMIT_G or curve.median_g < _NO_LIMIT_G:
        return curve
    return replace(curve, shape=lambda sa_g: curve(sa_g) * (sa_g >= limit))


def _warn_of_range(place: str, curves: list[Curve], levels: Element) -> None:
    low, high = _number(place, levels.get("minIML", "0")), _number(place, levels.get("maxIML", "1e9"))
    ends = [curve(np.maximum([low, high], 1e-30)) for curve in curves if math.isfinite(curve.median_g)]
    if any(at_low > _NOTABLE or at_high < 1 - _NOTABLE for at_low, at_high in ends):
        notify(
            "input.assumed",
            f"{place}: OpenQuake holds its curves level outside minIML and maxIML, {low:g} to {high:g} g. Here they "
            "go on as lognormals.",
            MODEST,
        )


def _numbers(place: str, text: str | None) -> FloatArray:
    return np.array([_number(place, word) for word in (text or "").split()])


def _number(place: str, text: str) -> float:
    with suppress(ValueError):
        if 0 <= (number := float(text)) < 1e100:
            return number
    raise InputError(f"{place}: has {text[:40]!r}. Give a number from 0 up there, with a decimal point.")
