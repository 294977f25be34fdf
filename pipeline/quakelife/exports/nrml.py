"""OpenQuake's fragility and vulnerability models (NRML 0.5), with a function for each class and initial state."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
from scipy import special

from quakelife.common.messages import InputError, collect_notices, listed, notify, pass_on
from quakelife.exports.fragilities import (
    ALREADY_REACHED,
    NEVER_REACHED,
    UNNAMED,
    Curve,
    FragilitySet,
    identifier,
)
from quakelife.exports.vulnerability import for_openquake, vulnerability

# OpenQuake raises Sa to minIML before it looks at noDamageLimit, so even Sa = 0 keeps a state already reached.
_MIN_IML, _NO_DAMAGE_LIMIT = 1e-7, 1e-15
_TAIL_SIGMAS = 6.0  # standard deviations, past which a curve is within 1e-9 of 0 or 1
_LEAST_DISPERSION = 1e-6  # OpenQuake recovers it from log(1 + cov²), which rounds a much smaller one to 0
_NOTABLE_CROSSING = 1e-3
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_NAMED = 5  # classes in one warning


def write_openquake(path: Path, sets: Sequence[FragilitySet]) -> None:
    """Writes the fragilities of all the classes, which share their states."""
    names, limit_states = class_ids(sets), _limit_states(sets[0].states)
    model = _model("fragilityModel", _description("fragilities", sets))
    SubElement(model, "limitStates").text = " ".join(limit_states)
    for name, fragilities in zip(names, sets, strict=True):
        levels = {
            "imt": fragilities.intensity.for_openquake,
            "minIML": repr(_MIN_IML),
            "maxIML": str(_max_iml(fragilities)),
            "noDamageLimit": repr(_NO_DAMAGE_LIMIT),
        }
        for initial, curves in fragilities.curves.items():
            function = SubElement(
                model, "fragilityFunction", id=f"{name}/DS{initial}", format="continuous", shape="logncdf"
            )
            SubElement(function, "imls", levels)
            for limit_state, curve in zip(limit_states, curves, strict=True):
                mean, stddev = _moments(curve)
                SubElement(function, "params", ls=limit_state, mean=repr(mean), stddev=repr(stddev))
    _write(path, model)
    _warn_of_crossings(sets)


def write_vulnerability(path: Path, sets: Sequence[FragilitySet]) -> None:
    """Writes the vulnerability functions of all the classes, which share their states and each have `losses`."""
    names = class_ids(sets)
    description = _description("vulnerability", sets)
    model = _model("vulnerabilityModel", f"{description} A loss includes that of the initial state.")
    for name, each in zip(names, sets, strict=True):
        if not each.losses:
            raise InputError(f"{each.name} has no loss ratios. Add [losses] to its study.")
        for initial, curves in each.curves.items():
            sa_g, mean, cov = for_openquake(vulnerability(curves, each.losses))
            function = SubElement(model, "vulnerabilityFunction", id=f"{name}/DS{initial}", dist="BT")
            levels = SubElement(function, "imls", imt=each.intensity.for_openquake)
            levels.text = " ".join(f"{value:.10g}" for value in sa_g)
            SubElement(function, "meanLRs").text = " ".join(f"{value:.14g}" for value in mean)
            SubElement(function, "covLRs").text = " ".join(f"{value:.10g}" for value in cov)
    _write(path, model)


def class_ids(sets: Sequence[FragilitySet]) -> list[str]:
    """What stands for each class before /DS0, /DS1 and so on, in both models."""
    ids: dict[int, str] = {}
    marks = "-:./+"
    with collect_notices() as changes:
        # A name that is legal goes first, so that no changed one takes its place.
        legal = [identifier(each.name, "", marks=marks, fallback=UNNAMED) == each.name for each in sets]
        changes.clear()
        for place in sorted(range(len(sets)), key=lambda place: not legal[place]):
            name = sets[place].name
            ids[place] = identifier(name, "OpenQuake", marks=marks, fallback=UNNAMED, taken=ids.values())
    if len(changes) > _MOST_NAMED:
        notify("export.name", f"{changes[0].text} The names of {len(changes) - 1} more classes change too.")
    else:
        pass_on(changes)
    return [ids[place] for place in range(len(sets))]


def _model(kind: str, description: str) -> Element:
    model = Element(kind, id="quakelife", assetCategory="buildings", lossCategory="structural")
    SubElement(model, "description").text = _NOT_XML.sub("?", description)
    return model


def _write(path: Path, model: Element) -> None:
    root = Element("nrml", xmlns="http://openquake.org/xmlns/nrml/0.5")
    root.append(model)
    indent(root)
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _description(subject: str, sets: Sequence[FragilitySet]) -> str:
    """Each sentence once, with the classes that it is for unless it is for all."""
    _check_alike(sets)
    key = ", ".join(f"DS{number} = {state}" for number, state in enumerate(sets[0].states))
    classes = defaultdict(list)
    for each in sets:
        average = f"In {each.intensity.definition}" * (len(each.intensity.periods) > 1)
        for sentence in filter(None, (average, *each.notes.values())):
            classes[sentence.rstrip(".")].append(each.name)
    sentences = [
        f"State-dependent {subject} of {listed([each.name for each in sets])}: {key}",
        *(text + f" ({listed(names)})" * (len(names) < len(sets)) for text, names in classes.items()),
    ]
    return ". ".join(sentences) + "."


def _check_alike(sets: Sequence[FragilitySet]) -> None:
    for one, other in combinations(sets, 2):
        pair, measure = f"{one.name} and {other.name}", one.intensity.for_openquake
        if list(one.states) != list(other.states):
            raise InputError(f"{pair} differ in their states. Give all the classes the same states.")
        is_shared = measure == other.intensity.for_openquake == "AvgSA"
        if is_shared and one.intensity.periods != other.intensity.periods:
            raise InputError(
                f"{pair} average Sa over different periods, and OpenQuake has one AvgSA in a calculation. Give all "
                "the classes the same periods."
            )


def _limit_states(states: Sequence[str]) -> list[str]:
    names = ["no_damage"]  # OpenQuake's own name for the first state
    for number, state in enumerate(states[1:], 1):
        names.append(identifier(state, "OpenQuake", marks="-:", fallback=f"DS{number}", taken=names))
    return names[1:]


def _moments(curve: Curve) -> tuple[float, float]:
    """The arithmetic mean and standard deviation."""
    if curve == ALREADY_REACHED:
        return curve.median_g, curve.median_g
    variance = max(curve.dispersion, _LEAST_DISPERSION) ** 2
    mean = curve.median_g * math.exp(variance / 2)
    return mean, mean * math.sqrt(math.expm1(variance))


def _max_iml(fragilities: FragilitySet) -> int:
    """The level at which OpenQuake caps Sa: where every curve has reached 1, but far below "never"."""
    curves = [curve for row in fragilities.curves.values() for curve in row if curve != NEVER_REACHED]
    top = max((curve.median_g * math.exp(_TAIL_SIGMAS * curve.dispersion) for curve in curves), default=1)
    return math.floor(min(top, 1000)) + 1


def _warn_of_crossings(sets: Sequence[FragilitySet]) -> None:
    """Warns of each crossing of one structure, or once for several classes."""
    found = [(gap, each.name, words) for each in sets for gap, words in _crossings(each)]
    texts = [f"From {words}" for _, _, words in found]
    if found and len(sets) > 1:
        found.sort(reverse=True)
        names = list(dict.fromkeys(name for _, name, _ in found))
        named = names[:_MOST_NAMED] + [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
        texts = [f"Curves cross in {listed(named)}. The most is in {names[0]}: from {found[0][2]}"]
    for text in texts:
        notify(
            "export.crossing_curves",
            f"{text} quakelife raises the milder curve there; OpenQuake does not, so its chances of the milder "
            "states differ by about that much.",
        )


def _crossings(fragilities: FragilitySet) -> Iterator[tuple[float, str]]:
    """The size of each notable crossing, and words for it that follow "from"."""
    for initial, curves in fragilities.curves.items():
        medians, dispersions = np.log([[curve.median_g] for curve in curves]), np.array(curves)[:, 1:]
        log_sa = (medians + dispersions * np.linspace(-_TAIL_SIGMAS, _TAIL_SIGMAS, 241)).ravel()
        chances = special.ndtr((log_sa - medians) / dispersions)
        for milder, worse in combinations(range(initial, len(curves)), 2):
            if (gap := chances[worse] - chances[milder]).max() > _NOTABLE_CROSSING:
                start, low, high = (fragilities.states[state] for state in (initial, milder + 1, worse + 1))
                where = f"by up to {gap.max():.2g}, at {math.exp(log_sa[gap.argmax()]):.3g} g"
                yield gap.max(), f"{start!r}, the curve of {high!r} passes that of {low!r} {where}."
