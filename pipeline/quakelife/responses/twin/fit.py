"""Finds the oscillator, and the map from its displacement, that best repeat the full model's peaks.

It is sought in a few families of springs, each within ranges that the pushover sets.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy.optimize import differential_evolution

from quakelife.common.arrays import BoolArray, FloatArray
from quakelife.common.units import GRAVITY, KILO
from quakelife.engines.interface import ListedSequences
from quakelife.engines.opensees.push import Push
from quakelife.engines.responses import Responses
from quakelife.engines.twin import DemandMap
from quakelife.responses.twin.curves import Trials
from quakelife.structures.custom import CustomModel, Material, Structure
from quakelife.structures.oscillator import Bilinear, Hysteresis, Oscillator, Pinching

LEAST_DAMPING = 0.005
FAR_REACH = 10.0  # times the pushover's reach, which is well past where the model is stopped
SECANT = 0.7  # of the strength: where the stiffness of a structure that cracks first is read

FIRST_TRIALS = 32  # for each parameter, spread evenly; no run of the full model guides them
POPULATION = 20
HEATS, FINAL = 10, 20  # generations for every family, and then for the best
USUAL_MISS = 0.06, 0.25  # in the logarithm of a peak, at yield and at the top. Larger misses count for less
FORMED = 4.0  # the ductility by which a mechanism has formed, and the gearing is its own
TRUST = 0.3  # runs that the pushover's gearing counts for


@dataclass(frozen=True)
class Outline:
    """What the pushover says of the equivalent oscillator, in SI units."""

    mass: float
    participation: float
    period: float
    secant_period: float
    damping: float
    strength: float
    at_strength: float
    """The displacement there."""
    fall: float
    """The further displacement that would take all the strength, at the curve's mean slope."""
    reach: float
    gearing: tuple[float, float]
    """The model's demand over the oscillator's displacement, at first and at the `reach`."""

    @classmethod
    def of(cls, push: Push, damping: float) -> Self:
        curve, factor = push.monotonic, push.participation
        along, up, demand = np.abs(curve.roof) / factor, curve.shear / factor, np.abs(curve.demand)
        top = int(np.argmax(up >= 0.999 * up.max()))
        secant = (
            SECANT
            * up[top]
            / np.interp(SECANT * up[top], np.maximum.accumulate(up[: top + 1]), along[: top + 1])
        )
        reach, lost = float(along.max()), 1 - up[-1] / up[top]
        first = float(demand[1] / along[1])
        return cls(
            push.mass,
            factor,
            push.period,
            max(2 * math.pi * math.sqrt(push.mass / secant), push.period),
            max(damping, LEAST_DAMPING),
            float(up[top]),
            float(along[top]),
            float(np.clip((reach - along[top]) / lost if lost > 0.01 else math.inf, reach / 4, 20 * reach)),
            reach,
            (first, float(np.clip(demand[-1] / along[-1], first / 1.5, 2 * first))),
        )


Values = dict[str, float]
Ranges = dict[str, tuple[float, float, float]]
"""The least, the first guess and the most of each parameter. All are positive."""


@dataclass(frozen=True)
class Spring:
    """Every length and force of its oscillator is in proportion to the value "size"."""

    family: str
    values: Values

    def oscillator(self) -> Structure:
        return FAMILIES[self.family].build(self.values)

    def larger(self, factor: float) -> "Spring":
        return Spring(self.family, self.values | {"size": factor * self.values["size"]})

    @classmethod
    def at(cls, family: str, outline: Outline, point: FloatArray) -> "Spring":
        """A point of the unit cube, whose centre is the first guess."""
        spans = zip(point, FAMILIES[family].ranges(outline).items(), strict=True)
        values = {name: math.exp(np.interp(own, (0, 0.5, 1), np.log(span))) for own, (name, span) in spans}
        return cls(
            family, {"mass": outline.mass, "strength": outline.strength, "reach": outline.reach, **values}
        )


@dataclass(frozen=True)
class Family:
    ranges: Callable[[Outline], Ranges]
    build: Callable[[Values], Structure]


def _elastic_ranges(outline: Outline) -> Ranges:
    damping, period = outline.damping, outline.secant_period
    return {
        "period": (0.93 * outline.period, math.sqrt(outline.period * period), 1.15 * period),
        "damping": (0.3 * damping, damping, min(1.6 * damping, 0.99)),
    }


def _oscillator(own: Values, hysteresis: Hysteresis) -> Oscillator:
    force = own.get("yield", 1.0) * own["size"] * own["strength"]
    return Oscillator(own["period"], own["mass"] * GRAVITY, force, own["damping"], None, hysteresis)


def _bilinear_ranges(outline: Outline) -> Ranges:
    return _elastic_ranges(outline) | {"size": (0.35, 0.95, 1.4), "tilt": (1 / 20, 1.01, 30.0)}


def _bilinear(own: Values) -> Oscillator:
    """The slope after yield is finely divided near 0, where it decides collapse."""
    return _oscillator(own, Bilinear(0.01 * (own["tilt"] - 1 / own["tilt"])))


def _pinching_ranges(outline: Outline) -> Ranges:
    return _elastic_ranges(outline) | {
        "size": (0.6, 1.0, 1.4),
        "yield": (0.35, 0.85, 0.999),  # of the strength
        "cap": (outline.at_strength / 4, outline.at_strength, 2.5 * outline.at_strength),
        "fall": (outline.reach / 5, outline.fall, 30 * outline.reach),
        "residual": (0.002, 0.05, 0.7),
        "pinch": (0.05, 0.4, 0.6),
    }


def _backbone(own: Values) -> tuple[float, float, float]:
    """The stiffness, the cap's displacement, and the further displacement that would take all the strength."""
    stiffness = own["mass"] * (2 * math.pi / own["period"]) ** 2
    elastic = own["strength"] / stiffness
    return (
        stiffness,
        own["size"] * max(own["cap"], 1.05 * elastic),
        own["size"] * max(own["fall"], elastic / 4),
    )


def _pinching(own: Values) -> Oscillator:
    (_, cap, fall), force, residual = _backbone(own), own["size"] * own["strength"], own["residual"]
    corners = cap, force, cap + fall * (1 - residual), residual * force
    return _oscillator(own, Pinching(*corners, 1 - own["pinch"], own["pinch"]))


def _deteriorating_ranges(outline: Outline) -> Ranges:
    # The energy that it can dissipate, over yield force times the pushover's reach.
    return _pinching_ranges(outline) | {"pinch": (0.1, 0.7, 1.0), "energy": (1.5, 15.0, 200.0)}


def _deteriorating(own: Values) -> CustomModel:
    (stiffness, cap, fall), plain = _backbone(own), _oscillator(own, Bilinear())
    start, reach = plain.yield_displacement, own["size"] * own["reach"]
    side = (
        cap - start,
        fall,
        2 * FAR_REACH * reach,
        plain.yield_force / KILO,
        1 / own["yield"],
        own["residual"],
    )
    # Were the unloading stiffness to run out first, the spring would fail at a turn, where only OpenSees can go on.
    capacities = [share * own["energy"] * reach for share in (1, 1, 1, 2)]
    arguments = stiffness / KILO, *side * 2, *capacities, *[1.0] * 6, *[own["pinch"]] * 2
    return CustomModel(
        Material("IMKPinching", arguments, own["mass"]),
        plain.period,
        plain.damping,
        height=None,
        yield_displacement=start,
        yield_acceleration_g=plain.yield_acceleration_g,
        stiffness=stiffness,
        unstable_displacement=FAR_REACH * reach,
        unconverged_is_collapse=True,
        timeout=math.inf,
    )


FAMILIES = {  # a stored twin names its family by its place here, so add new ones last
    "pinching": Family(_pinching_ranges, _pinching),
    "bilinear": Family(_bilinear_ranges, _bilinear),
    "deteriorating": Family(_deteriorating_ranges, _deteriorating),
}


@dataclass(frozen=True, eq=False)
class Candidate:
    spring: Spring
    gearing: tuple[float, float]
    """Demand over displacement, up to yield and once a mechanism has formed."""

    @property
    def map(self) -> DemandMap:
        formed, (first, last) = np.linspace(0, 1, 5), self.gearing
        displacement = self.spring.oscillator().yield_displacement * FORMED**formed
        return DemandMap(tuple(displacement), tuple(displacement * first * (last / first) ** formed))


@dataclass(frozen=True, eq=False)
class Search:
    outline: Outline
    trials: Trials
    threads: Executor
    seed: int

    @property
    def guess(self) -> Candidate:
        """From the pushover alone."""
        centre = np.full(self.parameters("pinching"), 0.5)
        return Candidate(Spring.at("pinching", self.outline, centre), self.outline.gearing)

    def parameters(self, family: str) -> int:
        return len(FAMILIES[family].ranges(self.outline))


class Fitter:
    """To the full model's `runs`. It yields at the demand `start`, and peaks past `top` are all alike."""

    def __init__(self, search: Search, runs: Responses, start: float, top: float) -> None:
        self._search, self._runs, self._top = search, runs, math.log(top)
        self._seen = np.minimum(np.log(np.maximum(runs.peak, 1e-300)), self._top)
        self._usual = np.interp(self._seen, np.log([min(start, top / 2), top]), USUAL_MISS)
        self._spread = []
        from scipy.stats import qmc  # slow to import

        for family in FAMILIES:
            count = search.parameters(family)
            points = qmc.LatinHypercube(count, seed=search.seed).random(FIRST_TRIALS * count)
            points[0] = 0.5
            self._spread.append(
                (family, points, list(search.threads.map(partial(_try, search, family, runs), points)))
            )

    def fit(self, known: BoolArray) -> Candidate:
        """From these runs alone, which are whole sequences."""
        heats = []
        for family, points, tried in self._spread:
            losses = [self._loss(known, peaks[known], start)[0] for peaks, start in tried]
            heats.append(
                (family, *self._evolve(family, known, points[np.argsort(losses)[:POPULATION]], HEATS))
            )
        family, _, population = min(heats, key=lambda heat: heat[1])
        best = self._evolve(family, known, population, FINAL)[1][0]
        _, gearing = self._loss(known, *_try(self._search, family, self._runs[known], best))
        return Candidate(Spring.at(family, self._search.outline, best), gearing)

    def _evolve(
        self, family: str, known: BoolArray, population: FloatArray, generations: int
    ) -> tuple[float, FloatArray]:
        """The least loss, and the population from the best."""
        search, runs = self._search, self._runs[known]
        found = differential_evolution(
            lambda point: self._loss(known, *_try(search, family, runs, point))[0],
            [(0, 1)] * population.shape[1],
            strategy="currenttobest1bin",
            maxiter=generations,
            tol=0,
            recombination=0.9,
            mutation=(0.4, 0.9),
            seed=search.seed,
            polish=False,
            init=population,
            updating="deferred",
            workers=search.threads.map,
        )
        return found.fun, found.population[np.argsort(found.population_energies)]

    def _loss(self, known: BoolArray, peaks: FloatArray, start: float) -> tuple[float, tuple[float, float]]:
        """With the best gearing, by reweighted least squares."""
        seen, usual, prior = self._seen[known], self._usual[known], np.log(self._search.outline.gearing)
        formed = np.clip((peaks - start) / math.log(FORMED), 0, 1)
        basis, gearing = np.column_stack([1 - formed, formed]), prior
        for _ in range(3):
            predicted = np.minimum(peaks + basis @ gearing, self._top)
            stands = (seen < self._top) & (predicted < self._top)
            weighted = basis.T * stands / (1 + ((seen - predicted) / usual) ** 2)
            change = weighted @ (seen - predicted) + TRUST * (prior - gearing)
            gearing = gearing + np.linalg.solve(weighted @ basis + TRUST * np.eye(2), change)
            gearing[1] = max(gearing[1], gearing[0] - math.log(FORMED) / 2)  # so that the map rises
        miss = seen - np.minimum(peaks + basis @ gearing, self._top)
        return float(np.log1p((miss / usual) ** 2).mean()), (math.exp(gearing[0]), math.exp(gearing[1]))


def _try(search: Search, family: str, runs: Responses, point: FloatArray) -> tuple[FloatArray, float]:
    """The logarithms of an oscillator's peaks in the same shocks, and of its yield displacement."""
    oscillator = Spring.at(family, search.outline, point).oscillator()
    shocks = ListedSequences(runs.position[runs.is_last] + 1, runs.record, runs.scale)
    return np.log(search.trials.peaks(oscillator, shocks)), math.log(oscillator.yield_displacement)
