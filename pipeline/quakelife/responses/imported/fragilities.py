"""A study's [fragilities], as curves between states."""

from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.digest import digest
from quakelife.common.errors import InputError
from quakelife.common.notices import LARGE, notify
from quakelife.common.numbers import listed
from quakelife.hazard.curve import HazardCurve
from quakelife.io.paths import locate
from quakelife.io.text import read_text
from quakelife.responses.capacities import Pair
from quakelife.responses.imported import fragility_tables, nrml
from quakelife.responses.imported.case import GivenResults
from quakelife.responses.imported.curves import Curve, ShapedFragilities
from quakelife.responses.imported.published import Published, lognormal
from quakelife.responses.imported.settings import FragilityKeys
from quakelife.responses.site_hazard import SiteHazard

MOST_STATES = 21
_LIKELY_G = 100.0
_PROBED_G = np.geomspace(1e-5, 1e3, 400)
_CROSSING = 0.9  # published medians may fall this much from one state to the next


class GivenFragilities(GivenResults):
    def __init__(self, study: Path, table: FragilityKeys) -> None:
        self.path, self._table = locate(study, table.file) if table.file else study, table
        found = _read(self.path, table) if table.file else _typed(study, table)
        self.measure, self._function, count = found.measure, found.function, len(found.states)
        self.names = table.names or found.states
        if not 2 <= count <= MOST_STATES:
            raise InputError(f"{self.path}: has {count - 1} damage states. Give from 1 to {MOST_STATES - 1}.")
        if len(self.names) != count:
            raise InputError(
                f"{study}: there are {count} states, but fragilities.names has {len(self.names)}. Name the new one too."
            )
        self.has_damaged = any(initial for initial, _ in found.curves)
        starts = range(count - 1 if self.has_chain else 1)
        if missing := [
            self.names[state] for state in starts if all(state != initial for initial, _ in found.curves)
        ]:
            raise InputError(
                f"{self.path}: has no curves from {listed(missing)}. Give them from every state before failure, or "
                "from the new one alone."
            )
        for initial, state in combinations(range(count), 2):
            if initial in starts and (initial, state) not in found.curves:
                raise InputError(
                    f"{self.path}: has no curve from {self.names[initial]} to {self.names[state]}. Add it; a median "
                    "of 1e10 says that the move never happens."
                )
        curves = found.curves
        if table.file and not (self.has_damaged or table.names):
            self.names, curves = _from_mildest(self.path, found)
        self._fragilities = ShapedFragilities.of(count, curves)
        if not self._fragilities.median_g[0].min() < _LIKELY_G:
            raise InputError(
                f"{self.path}: no state is reached below {_LIKELY_G:g} g. Give the intensities in g."
            )
        medians = np.nan_to_num(self._fragilities.median_g[0, 1:], posinf=0.0)
        if 0 < medians[-1] < _CROSSING * medians.max():
            raise InputError(
                f"{self.path}: the last state, {self.names[-1]}, comes at a lower intensity than "
                f"{self.names[int(medians.argmax()) + 1]}. List the states from the mildest to failure."
            )
        self.digest = digest(list(self.names), self._fragilities.fitted(_PROBED_G).round(10))

    def fit(self, site_hazard: SiteHazard, capacity_factor: float = 1.0) -> ShapedFragilities:
        return self._fragilities

    def described(self, hazard: HazardCurve) -> dict[str, Any]:
        origin = f"the curves{f' of {self._function}' if self._function else ''} in {self.path.name}"
        sentence = (
            f"These results come from {origin if self._table.file else 'the curves typed in the study'}. Fragilities "
            "cannot give summed damage, intervals, site weights, repair costs or simulated lives, so no model's "
            "error is measured."
        )
        file = self.path.name if self._table.file else None
        return {"kind": "fragilities", "file": file, "function": self._function, "sentence": sentence}


def _read(path: Path, table: FragilityKeys) -> Published:
    text = read_text(path, words_matter=True)
    is_xml = text.lstrip().startswith("<")
    return nrml.read(path, text, table.function) if is_xml else fragility_tables.read(path, table.function)


def _from_mildest(path: Path, found: Published) -> tuple[list[str], dict[Pair, Curve]]:
    """The states and the new structure's curves, sorted by intensity. One that is never reached keeps its place."""
    order = list(range(len(found.states)))
    reached = [state for state in order[1:] if np.isfinite(found.curves[0, state].median_g)]
    # The area under a curve orders lognormals by their medians, and keeps tabulated curves nested.
    by_area = sorted(reached, key=lambda state: -round(found.curves[0, state](_PROBED_G).sum(), 3))
    for place, state in zip(reached, by_area, strict=True):
        order[place] = state
    names = [found.states[state] for state in order]
    if by_area != reached:
        notify(
            "input.assumed",
            f"{path}: its states are not in the order of their medians, so they are sorted: {', '.join(names[1:])}. "
            f"Failure is {names[-1]}.",
            LARGE,
        )
    return names, {(0, place): found.curves[0, state] for place, state in enumerate(order) if place}


def _typed(study: Path, table: FragilityKeys) -> Published:
    medians = table.median_g or []
    curves = {
        (initial, state): lognormal(f"{study}: fragilities", *parameters)
        for initial, row in enumerate(zip(medians, table.dispersions, strict=True))
        for state, parameters in enumerate(zip(*row, strict=True), initial + 1)
    }
    return Published([f"DS{state}" for state in range(len(medians[0]) + 1)], curves, None)
