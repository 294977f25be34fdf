"""Fragilities as other tools take them: from each initial state, a curve for every damage state."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.common.arrays import FloatArray, Row
from quakelife.common.messages import InputError, notify
from quakelife.exports.tables import write_rows
from quakelife.exports.uncertainty import in_fragilities
from quakelife.methods.chains.entry import Fragility
from quakelife.methods.losses.entry import LossesTable
from quakelife.responses.intensity import Intensity

UNNAMED = "structure"
_LARGEST_DISPERSION = 5.0  # far past any real one: a percentage, or a fit to next to nothing
_LONGEST_NAME = 70  # OpenQuake takes 75 characters, and a repeated name gets a number


class Curve(NamedTuple):
    median_g: float
    dispersion: float


ALREADY_REACHED = Curve(1e-10, 0.1)
NEVER_REACHED = Curve(1e10, 0.1)


Curves = dict[int, list[Curve]]
"""By the number of the initial state, a curve for each state after the first."""


@dataclass(frozen=True)
class FragilitySet:
    """The fragilities of one structure or building class."""

    name: str
    intensity: Intensity
    states: Sequence[str]
    curves: Curves
    notes: Mapping[str, str] = field(default_factory=dict)
    """Sentences that describe the curves, by the heading of their column in a table."""
    losses: LossesTable | None = None


def curves_of_arrays(states: Sequence[str], median_g: FloatArray, dispersion: FloatArray) -> Curves:
    """From arrays by initial state and state reached, whose median is infinite where nothing leads.

    A damaged state from which nothing leads is left out, as nothing is known of it.
    """
    curves = {}
    for initial, medians in enumerate(median_g):
        given = {
            states[state]: Curve(float(medians[state]), float(dispersion[initial, state]))
            for state in range(initial + 1, len(medians))
            if np.isfinite(medians[state])
        }
        if given or not initial:
            curves[initial] = _every_curve(states, initial, given)
    return curves


def curves_of(calibration: Calibration) -> tuple[list[str], Curves]:
    """The states of a calibration's fragilities, and their curves."""
    if chain := next((chain for chain in calibration.chains().values() if chain.fragilities), None):
        states, rates = chain.states, chain.chain().rates
        rows = {
            initial: _curves_from(states, chain.fragilities or [], initial, rates[initial, initial + 1 :])
            for initial in range(len(states) - 1)
        }
    elif imported := calibration.imported:
        notify(
            "export.left_out",
            "The calibration has no chain, so the export holds the new structure's fragilities alone.",
        )
        states = imported.states
        rows = {0: _curves_from(states, imported.fragilities, 0, -np.diff(imported.rates, append=0.0))}
    else:
        raise InputError(
            'The calibration has no fragilities. Run a study whose [states] has the method "back_to_back", '
            'type "fragilities" into markov.back_to_back, or export to csv.'
        )
    return states, {initial: row for initial, row in rows.items() if row}


def fragility_set(calibration: Calibration) -> FragilitySet:
    states, curves = curves_of(calibration)
    if (intensity := calibration.measured_by()) is None:
        rerun = "Name the measure under [intensity] in the study, and run it again."
        remedy = 'Add "structure", with "period_s".'
        raise InputError(
            "The calibration does not say at which period its fragilities take Sa. "
            + (rerun if calibration.imported else remedy)
        )
    if len(intensity.periods) != 1:
        notify(
            "export.measure",
            f"The fragilities are in {intensity.definition}. The other tool's shaking must be in just that.",
        )
    if (weights := calibration.weights()) and weights.weights == "site":
        notify(
            "export.site_weights",
            "The fragilities are weighted to this site's spectral shape, and hold for it alone.",
        )
    if held := in_fragilities(calibration):
        notify("export.uncertainty", held)
    notes = notes_on(calibration)
    return FragilitySet(calibration.name or UNNAMED, intensity, states, curves, notes, calibration.losses)


def notes_on(calibration: Calibration) -> dict[str, str]:
    """The `notes` of its `FragilitySet`."""
    demand = f"States by {calibration.fails_by('drift')}. " * ("drift" in (calibration.demands or ()))
    return {
        "Description": (demand + calibration.what_it_is_for()).strip(),
        "Weights": weights.in_words if (weights := calibration.weights()) else "",
        "Uncertainty": in_fragilities(calibration),
    }


def _curves_from(
    states: list[str], fragilities: list[Fragility], initial: int, moves: FloatArray
) -> list[Curve]:
    """The curves from one initial state, if any. A missing one means "never" only if the chain's rate is 0."""
    start, worse = states[initial], states[initial + 1 :]
    rates = dict(zip(worse, moves, strict=True))
    given = {
        fragility.state: Curve(fragility.median_g, fragility.dispersion)
        for fragility in fragilities
        if fragility.initial_state == start
    }
    if not given and any(rates.values()):
        notify(
            "export.left_out",
            f"No fragility starts from {start!r}, so the export leaves out that initial state.",
        )
        return []
    for state in reversed(worse):
        if state not in given:
            place = f"fragility from {start!r} to {state!r}"
            if rates[state]:
                raise InputError(f"There is no {place}, though the chain has a rate for it. Add it.")
            notify(
                "export.left_out",
                f"There is no {place} and its rate is 0, so the export gives that move no chance.",
            )
    return _every_curve(states, initial, given)


def _every_curve(states: Sequence[str], initial: int, given: Mapping[str, Curve]) -> list[Curve]:
    curves, curve = [], NEVER_REACHED
    for state in reversed(states[initial + 1 :]):
        curve = given.get(state, curve)  # a state that is passed over shares the next one's curve
        if curve.dispersion > _LARGEST_DISPERSION:
            raise InputError(
                f"The fragility from {states[initial]!r} to {state!r} has a dispersion of {curve.dispersion:g}, over "
                f"the limit of {_LARGEST_DISPERSION:g}. Give the standard deviation of ln Sa, such as 0.4, or fit it "
                "to more records."
            )
        curves.append(curve)
    return [ALREADY_REACHED] * initial + curves[::-1]


def write_pelicun(path: Path, fragilities: FragilitySet) -> None:
    """Writes a component for each initial state. States already reached stay in, so that the numbers match."""
    name = identifier(fragilities.name, "pelicun", marks=".", fallback=UNNAMED)  # it splits labels at hyphens
    rows = []
    for initial, curves in fragilities.curves.items():
        row: Row = {
            "ID": f"{name}.DS{initial}",
            "Incomplete": 0,
            "Demand-Type": fragilities.intensity.for_pelicun,
            "Demand-Unit": "g",
            "Demand-Offset": 0,
            "Demand-Directional": 1,  # with 0, pelicun multiplies the demand by 1.2
        }
        for state, curve in enumerate(curves, 1):
            # pelicun needs an LS1 and sorts the rest as text, so LS2 would override LS10.
            limit = f"LS{state}" if state < 10 else f"LS9{state}"
            row[f"{limit}-Family"] = "lognormal"
            row[f"{limit}-Theta_0"] = curve.median_g
            row[f"{limit}-Theta_1"] = curve.dispersion
        # pelicun passes over a column that it does not know.
        rows.append(row | {heading: note for heading, note in fragilities.notes.items() if note})
    write_rows(path, rows)


def identifier(name: str, tool: str, *, marks: str, fallback: str, taken: Collection[str] = ()) -> str:
    """`name` in ASCII letters, digits, _ and `marks`, and unlike those `taken` in any letter case."""
    letters = "".join(part for part in unicodedata.normalize("NFKD", name) if not unicodedata.combining(part))
    runs = re.findall(rf"[\w{re.escape(marks)}]+", letters, re.ASCII)
    stem = "_".join(runs)[:_LONGEST_NAME].strip(marks) or fallback
    legal, number, used = stem, 1, {other.lower() for other in taken}
    while legal.lower() in used:
        number += 1
        legal = f"{stem}_{number}"
    if legal != name:
        notify("export.name", f"The name {name!r} is written as {legal!r}, which {tool} accepts.")
    return legal
