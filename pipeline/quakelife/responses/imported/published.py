"""Fragilities as a file gives them, and the choice among its functions."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.messages import MODEST, InputError, notify
from quakelife.hazard.measures import Measure
from quakelife.io.table import plain
from quakelife.responses.fragility import LEAST_DISPERSION, Pair
from quakelife.responses.imported.curves import NEVER, Curve, fit_counts
from quakelife.responses.imported.settings import LARGEST_DISPERSION

_FROM_STATE = re.compile(r"(.+?)[/._\-| ]DS ?(\d{1,2})", re.I | re.S)
NEVER_G = 1e6  # a median past this says that the state cannot be reached
_WEAKEST_G = 0.005  # by which a state that was already reached must be certain
_NOTABLE = 0.01  # of a probability
_MOST_LISTED = 40
_SCALE = (  # the usual names of damage states, from the mildest
    "op|operational|slo",
    "slight|light|minor|yield(ing)?|io|immediateoccupancy|dl|limitation|sld",
    "moderate",
    "extensive|severe|heavy|major|ls|lifesafety|sd|significant|slv",
    "veryheavy|cp|collapseprevention|nc|nearcollapse|partialcollapse|slc",
    "complete|collapse|failure|destruction",
)

Entry = TypeVar("Entry")


@dataclass(frozen=True, eq=False)
class StripeCounts:
    """How many `analyses` each stripe had, and in a row for each state how many `reached` it."""

    sa_g: FloatArray
    analyses: IntArray
    reached: IntArray

    def fit(self, state: int, weights: FloatArray, dispersion: float | None = None) -> Curve | None:
        """The lognormal of the largest binomial likelihood (Baker 2015), with a weight for each analysis."""
        before, starts = np.append(0.0, weights.cumsum()), self.analyses.cumsum() - self.analyses
        edges = before[np.array([starts, starts + self.reached[state - 1], starts + self.analyses])]
        outcomes = np.repeat([True, False], len(self.sa_g))
        return fit_counts(np.tile(np.log(self.sa_g), 2), outcomes, np.diff(edges, axis=0).ravel(), dispersion)


@dataclass(frozen=True)
class Published:
    states: Sequence[str]
    curves: Mapping[Pair, Curve]
    measures: Sequence[Measure | None] = ()
    """The intensity measure, as each part of the file states it."""
    function: str | None = None
    counts: StripeCounts | None = None
    """What the curves were fitted to, if the file counts collapses."""
    remarks: str = ""


def choose_function(
    path: Path, entries: Sequence[tuple[str, Entry]], function: str | None
) -> tuple[str, dict[int, Entry]]:
    """The chosen function's name, and its entries by initial state, whose names end in /DS0, /DS1 and so on."""
    families: dict[str, dict[int, Entry]] = {}
    for name, entry in entries:
        parts = _FROM_STATE.fullmatch(name.strip())
        family, state = (parts[1], int(parts[2])) if parts else (name.strip(), 0)
        if families.setdefault(family, {}).setdefault(state, entry) is not entry:
            raise InputError(f"{path}: has the function {name!r} twice. Remove one.")
    if not families:
        raise InputError(f"{path}: holds no fragility function. Check that it is the file meant.")
    typed = (function or "").strip()
    if typed not in families and (parts := _FROM_STATE.fullmatch(typed)):
        if int(parts[2]):
            raise InputError(
                f'{path}: a study starts from the new structure. Give function = "{parts[1]}", and the present '
                "state with --state in quakelife reliability or aftershocks."
            )
        typed = parts[1]
    found = [name for name in families if name == typed]
    found = found or [name for name in families if typed.casefold() in ("", name.casefold())]
    if len(found) == 1:
        return found[0], families[found[0]]
    nearest = get_close_matches(typed, families, n=3) if typed else []
    names = nearest or list(families)
    fault = f"has no function {typed!r}" if typed and not found else f"holds {len(families)} functions"
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    raise InputError(
        f"{path}: {fault}. Give one as fragilities.function{', such as' if nearest else ''}: "
        f"{', '.join(map(repr, names[:_MOST_LISTED]))}{more}."
    )


def severity(state: str) -> tuple[str, int] | None:
    """The scale that a state's name belongs to, such as ds for DS2, and its place there. None for an unknown name."""
    name = re.sub("damage|state", "", plain(state))
    if numbered := re.fullmatch(r"(d[sgl]?|ls|pl|limit|grade|)(\d+)", name):
        return numbered[1], int(numbered[2])
    return next((("words", place) for place, names in enumerate(_SCALE) if re.fullmatch(names, name)), None)


def named_order(states: Sequence[str]) -> list[str] | None:
    """The `states` from the mildest, if their names tell."""
    places = {place: state for state in states if (place := severity(state))}
    is_one_scale = len(places) == len(states) and len({scale for scale, _ in places}) == 1
    return [places[place] for place in sorted(places)] if is_one_scale else None


def by_pair(place: str, rows: Mapping[int, Sequence[Curve]]) -> dict[Pair, Curve]:
    """From each initial state, a row has a curve for every state but the first, those already reached too."""
    if len({len(row) for row in rows.values()}) > 1:
        raise InputError(f"{place}: its initial states have different numbers of curves. Give one per state.")
    curves = {}
    for initial, row in rows.items():
        for state, curve in enumerate(row, 1):
            if state > initial:
                curves[initial, state] = curve
            elif curve(np.array([_WEAKEST_G]))[0] < 0.99 and curve.median_g > _WEAKEST_G:
                raise InputError(
                    f"{place}: from DS{initial}, state {state} is not certain, so that ending does not name an "
                    "initial state. Rename the function, or give the states already reached a median of 1e-10."
                )
    return curves


def lognormal(place: str, median_g: float | None, dispersion: float | None) -> Curve:
    if not (median_g and dispersion is not None and 0 < median_g < math.inf and dispersion >= 0):
        raise InputError(
            f"{place}: a parameter is missing, or is not a positive number. Give the median, not its logarithm."
        )
    if dispersion > LARGEST_DISPERSION:
        raise InputError(
            f"{place}: the dispersion is {dispersion:g}, over the limit of {LARGEST_DISPERSION:g}. Give the standard "
            "deviation of the natural logarithm, such as 0.4."
        )
    return NEVER if median_g > NEVER_G else Curve(median_g, max(dispersion, 1e-6))


def tabulated(place: str, sa_g: FloatArray, chance: FloatArray) -> Curve:
    """A curve that is straight between its points, 0 before them and level after them, as OpenQuake takes it."""
    if len(sa_g) != len(chance) or len(sa_g) < 2 or not (sa_g[0] >= 0 and (np.diff(sa_g) > 0).all()):
        raise InputError(f"{place}: needs rising intensities, and a probability for each. Correct it.")
    if not ((chance >= 0) & (chance <= 1)).all() or (np.maximum.accumulate(chance) - chance).max() > 0.05:
        raise InputError(
            f"{place}: its probabilities fall, or lie outside 0 to 1. Give the chance of that state or a worse one, "
            "as a fraction. For a table that counts collapses, give fragilities.analyses."
        )
    if _NOTABLE < chance[0] < 1 and sa_g[0] > _WEAKEST_G:
        notify(
            "hazard.cut_off",
            f"{place}: starts at a probability of {chance[0]:.2g}, and is taken as 0 below {sa_g[0]:g} g. Its rate "
            "is too low: extend it downwards.",
            MODEST,
        )
    if not chance.any():
        return NEVER
    ln_sa = np.log(np.maximum(sa_g, 1e-3 * sa_g[sa_g > 0].min()))
    both = np.tile(ln_sa, 2), np.arange(2 * len(sa_g)) < len(sa_g), np.append(chance, 1 - chance)
    fitted = fit_counts(*both) or Curve(float(np.interp(0.5, chance, sa_g)) or sa_g[1], LEAST_DISPERSION)
    return Curve(fitted.median_g, fitted.dispersion, lambda levels: np.interp(levels, sa_g, chance, left=0.0))
