"""An NRML 0.5 fragility model for the OpenQuake engine."""

import math
import re
from itertools import combinations
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
from scipy import special

from quakelife.common.notices import notify
from quakelife.exports.fragility_set import ALREADY_REACHED, NEVER_REACHED, UNNAMED, Curve, FragilitySet
from quakelife.exports.names import identifier

# OpenQuake raises Sa to minIML before it looks at noDamageLimit, so even Sa = 0 keeps a state already reached.
_MIN_IML, _NO_DAMAGE_LIMIT = 1e-7, 1e-15
_TAIL = 6.0  # standard deviations, past which a curve is within 1e-9 of 0 or 1
_LEAST_DISPERSION = 1e-6  # OpenQuake recovers it from log(1 + cov²), which rounds a much smaller one to 0
_NOTABLE_CROSSING = 1e-3
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_openquake(path: Path, fragilities: FragilitySet) -> None:
    name = identifier(fragilities.name, "OpenQuake", marks="-:./+", fallback=UNNAMED)
    limit_states = _limit_states(fragilities.states)
    key = ", ".join(f"DS{number} = {state}" for number, state in enumerate(fragilities.states))
    root = Element("nrml", xmlns="http://openquake.org/xmlns/nrml/0.5")
    model = SubElement(
        root, "fragilityModel", id="quakelife", assetCategory="buildings", lossCategory="structural"
    )
    description = f"State-dependent fragilities of {fragilities.name}: {key}"
    description += f", by {fragilities.demand}" * bool(fragilities.demand)
    description += f". In {fragilities.intensity.definition}" * (len(fragilities.intensity.periods) > 1)
    description += f". {fragilities.what_it_is_for.rstrip('.')}" * bool(fragilities.what_it_is_for)
    description += f". {fragilities.weights.in_words}" if fragilities.weights else ""
    SubElement(model, "description").text = _NOT_XML.sub("?", description)
    SubElement(model, "limitStates").text = " ".join(limit_states)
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
    indent(root)
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
    _warn_of_crossing(fragilities)


def _limit_states(states: list[str]) -> list[str]:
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
    """OpenQuake lowers Sa to this, so it lies where every curve has reached 1, but far below "never"."""
    curves = [curve for row in fragilities.curves.values() for curve in row if curve != NEVER_REACHED]
    top = max(curve.median_g * math.exp(_TAIL * curve.dispersion) for curve in curves)
    return math.floor(min(top, 1000)) + 1


def _warn_of_crossing(fragilities: FragilitySet) -> None:
    for initial, curves in fragilities.curves.items():
        medians, dispersions = np.log([[curve.median_g] for curve in curves]), np.array(curves)[:, 1:]
        log_sa = (medians + dispersions * np.linspace(-_TAIL, _TAIL, 241)).ravel()
        chances = special.ndtr((log_sa - medians) / dispersions)
        gaps = {(i, j): chances[j] - chances[i] for i, j in combinations(range(initial, len(curves)), 2)}
        for (milder, worse), gap in gaps.items():
            if gap.max() > _NOTABLE_CROSSING:
                start, low, high = (fragilities.states[state] for state in (initial, milder + 1, worse + 1))
                notify(
                    "export.crossing_curves",
                    f"From {start!r}, the curve of {high!r} passes that of {low!r} by up to {gap.max():.2g}, at "
                    f"{math.exp(log_sa[gap.argmax()]):.3g} g. quakelife raises the milder curve there; OpenQuake "
                    "does not, so its chances of the milder states differ by about that much.",
                )
