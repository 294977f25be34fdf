"""A calibration's fragilities as other tools want them: from each initial state, a curve for every damage state."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.methods.chains.entry import Fragility
from quakelife.methods.weights.entry import Weights
from quakelife.responses.intensity import Intensity

UNNAMED = "structure"
_LARGEST_DISPERSION = 5.0  # far past any real one: a percentage, or a fit to next to nothing


class Curve(NamedTuple):
    median_g: float
    dispersion: float


ALREADY_REACHED = Curve(1e-10, 0.1)
NEVER_REACHED = Curve(1e10, 0.1)


@dataclass(frozen=True)
class FragilitySet:
    name: str
    intensity: Intensity
    states: list[str]
    demand: str
    """By which they are set, if the calibration names one."""
    weights: Weights | None
    what_it_is_for: str
    """The directions and the component, if the calibration tells."""
    curves: dict[int, list[Curve]]
    """By the number of the initial state, a curve for each state after the first."""


def fragility_set(calibration: Calibration) -> FragilitySet:
    chain = next((chain for chain in calibration.chains().values() if chain.fragilities), None)
    imported = calibration.imported
    if not (chain or imported):
        raise InputError(
            'The calibration has no fragilities. Run a study whose [states] has the method "back_to_back", '
            'type "fragilities" into markov.back_to_back, or export to csv.'
        )
    if (intensity := calibration.measured_by()) is None:
        remedy = 'Add "structure", with "period_s".'
        raise InputError(
            "The calibration does not say at which period its fragilities take Sa. "
            + ("Name the measure under [intensity] in the study, and run it again." if imported else remedy)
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
    if chain:
        states, rates = chain.states, chain.chain().rates
        rows = {
            initial: _curves_from(states, chain.fragilities or [], initial, rates[initial, initial + 1 :])
            for initial in range(len(states) - 1)
        }
    else:
        assert imported
        notify(
            "export.left_out",
            "The calibration has no chain, so the export holds the new structure's fragilities alone.",
        )
        states = imported.states
        rows = {0: _curves_from(states, imported.fragilities, 0, -np.diff(imported.rates, append=0.0))}
    return FragilitySet(
        name=calibration.name or UNNAMED,
        intensity=intensity,
        states=states,
        demand=calibration.fails_by("drift") if "drift" in (calibration.demands or ()) else "",
        weights=weights,
        what_it_is_for=calibration.what_it_is_for(),
        curves={initial: curves for initial, curves in rows.items() if curves},
    )


def _curves_from(
    states: list[str], fragilities: list[Fragility], initial: int, moves: FloatArray
) -> list[Curve]:
    """A missing fragility means "never" only where the chain's rate agrees. Empty if the state has none."""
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
    curves, curve = [], NEVER_REACHED
    for state in reversed(worse):
        place = f"fragility from {start!r} to {state!r}"
        if state not in given:
            if rates[state]:
                raise InputError(f"There is no {place}, though the chain has a rate for it. Add it.")
            notify(
                "export.left_out",
                f"There is no {place} and its rate is 0, so the export gives that move no chance.",
            )
        curve = given.get(state, curve)  # a state that is passed over shares the next one's curve
        if curve.dispersion > _LARGEST_DISPERSION:
            raise InputError(
                f"The {place} has a dispersion of {curve.dispersion:g}, over the limit of {_LARGEST_DISPERSION:g}. "
                "Give the standard deviation of ln Sa, such as 0.4, or fit it to more records."
            )
        curves.append(curve)
    return [ALREADY_REACHED] * initial + curves[::-1]
