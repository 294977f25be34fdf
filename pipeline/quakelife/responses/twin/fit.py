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
from quakelife.engines.interface import ListedSequences, Responses
from quakelife.engines.opensees.push import Push
from quakelife.engines.twin import DemandMap
from quakelife.responses.twin.curves import Trials
from quakelife.structures.custom import CustomModel, Material, Structure
from quakelife.structures.oscillator import Bilinear, Hysteresis, Oscillator, Pinching

LEAST_DAMPING = 0.005
FAR_REACH = 10.0  # times the pushover's reach, which is well past where the model is stopped
SECANT = 0.7  # of the strength: where the stiffness of a structure that cracks first is read

FIRST_TRIALS = 32  # for each parameter, spread evenly; no run of the full model guides them
POPULATION = 20
TRIAL, FINAL = 10, 20  # generations for every family, and then for the best
# In the logarithm of a peak, at yield and at the top. Larger residuals count for less.
USUAL_RESIDUAL = 0.06, 0.25
FORMED = 4.0  # the ductility by which a mechanism has formed, and the demand ratio is the mechanism's
TRUST = 0.3  # runs that the pushover's demand ratio counts for


@dataclass(frozen=True)
class Equivalent:
    """What the pushover says of the equivalent oscillator, in SI units."""

    mass: float
    participation: float
    period: float
    secant_period: float
    damping: float
    strength: float
    at_strength: float
    """The displacement at which the strength is reached."""
    fall: float
    """The further displacement that would take all the strength, at the curve's mean slope."""
    reach: float
    demand_ratios: tuple[float, float]
    """The model's demand over the oscillator's displacement, at first and at the `reach`."""

    @classmethod
    def of(cls, push: Push, damping: float) -> Self:
        curve, factor = push.monotonic, push.participation
        along, up, demand = np.abs(curve.roof) / factor, curve.shear / factor, np.abs(curve.demand)
        top = int(np.argmax(up >= 0.999 * up.max()))
        rising = np.maximum.accumulate(up[: top + 1])
        secant = SECANT * up[top] / np.interp(SECANT * up[top], rising, along[: top + 1])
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
    def at(cls, family: str, equivalent: Equivalent, point: FloatArray) -> "Spring":
        """The spring at a point of the unit cube, whose centre is the first guess."""
        spans = zip(point, FAMILIES[family].ranges(equivalent).items(), strict=True)
        values = {name: math.exp(np.interp(x, (0, 0.5, 1), np.log(span))) for x, (name, span) in spans}
        fixed = {"mass": equivalent.mass, "strength": equivalent.strength, "reach": equivalent.reach}
        return cls(family, fixed | values)


@dataclass(frozen=True)
class Family:
    ranges: Callable[[Equivalent], Ranges]
    build: Callable[[Values], Structure]


def _elastic_ranges(equivalent: Equivalent) -> Ranges:
    damping, period = equivalent.damping, equivalent.secant_period
    return {
        "period": (0.93 * equivalent.period, math.sqrt(equivalent.period * period), 1.15 * period),
        "damping": (0.3 * damping, damping, min(1.6 * damping, 0.99)),
    }


def _oscillator(values: Values, hysteresis: Hysteresis) -> Oscillator:
    force = values.get("yield", 1.0) * values["size"] * values["strength"]
    return Oscillator(values["period"], values["mass"] * GRAVITY, force, values["damping"], None, hysteresis)


def _bilinear_ranges(equivalent: Equivalent) -> Ranges:
    return _elastic_ranges(equivalent) | {"size": (0.35, 0.95, 1.4), "tilt": (1 / 20, 1.01, 30.0)}


def _bilinear(values: Values) -> Oscillator:
    """The slope after yield is finely divided near 0, where it decides collapse."""
    return _oscillator(values, Bilinear(0.01 * (values["tilt"] - 1 / values["tilt"])))


def _pinching_ranges(equivalent: Equivalent) -> Ranges:
    return _elastic_ranges(equivalent) | {
        "size": (0.6, 1.0, 1.4),
        "yield": (0.35, 0.85, 0.999),  # of the strength
        "cap": (equivalent.at_strength / 4, equivalent.at_strength, 2.5 * equivalent.at_strength),
        "fall": (equivalent.reach / 5, equivalent.fall, 30 * equivalent.reach),
        "residual": (0.002, 0.05, 0.7),
        "pinch": (0.05, 0.4, 0.6),
    }


def _backbone(values: Values) -> tuple[float, float, float]:
    """The stiffness, the cap's displacement, and the further displacement that would take all the strength."""
    stiffness = values["mass"] * (2 * math.pi / values["period"]) ** 2
    elastic = values["strength"] / stiffness
    cap, fall = max(values["cap"], 1.05 * elastic), max(values["fall"], elastic / 4)
    return stiffness, values["size"] * cap, values["size"] * fall


def _pinching(values: Values) -> Oscillator:
    _, cap, fall = _backbone(values)
    force, residual = values["size"] * values["strength"], values["residual"]
    corners = cap, force, cap + fall * (1 - residual), residual * force
    return _oscillator(values, Pinching(*corners, 1 - values["pinch"], values["pinch"]))


def _deteriorating_ranges(equivalent: Equivalent) -> Ranges:
    # The energy that it can dissipate, over yield force times the pushover's reach.
    return _pinching_ranges(equivalent) | {"pinch": (0.1, 0.7, 1.0), "energy": (1.5, 15.0, 200.0)}


def _deteriorating(values: Values) -> CustomModel:
    (stiffness, cap, fall), plain = _backbone(values), _oscillator(values, Bilinear())
    start, reach = plain.yield_displacement, values["size"] * values["reach"]
    force, hardening = plain.yield_force / KILO, 1 / values["yield"]
    side = cap - start, fall, 2 * FAR_REACH * reach, force, hardening, values["residual"]
    # Were the unloading stiffness to run out first, the spring would fail at a turn, where only OpenSees can go on.
    capacities = [share * values["energy"] * reach for share in (1, 1, 1, 2)]
    arguments = stiffness / KILO, *side * 2, *capacities, *[1.0] * 6, *[values["pinch"]] * 2
    return CustomModel(
        Material("IMKPinching", arguments, values["mass"]),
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
    demand_ratios: tuple[float, float]
    """Demand over displacement, up to yield and once a mechanism has formed."""

    @property
    def map(self) -> DemandMap:
        formed, (first, last) = np.linspace(0, 1, 5), self.demand_ratios
        displacement = self.spring.oscillator().yield_displacement * FORMED**formed
        return DemandMap(tuple(displacement), tuple(displacement * first * (last / first) ** formed))


@dataclass(frozen=True, eq=False)
class Search:
    equivalent: Equivalent
    trials: Trials
    threads: Executor
    seed: int

    @property
    def guess(self) -> Candidate:
        """The candidate that the pushover alone suggests."""
        centre = np.full(self.parameters("pinching"), 0.5)
        return Candidate(Spring.at("pinching", self.equivalent, centre), self.equivalent.demand_ratios)

    def parameters(self, family: str) -> int:
        return len(FAMILIES[family].ranges(self.equivalent))


class Fitter:
    """Fits candidates to the full model's `runs`. That yields at the demand `start`; peaks past `top` are alike."""

    def __init__(self, search: Search, runs: Responses, start: float, top: float) -> None:
        self._search, self._runs, self._top = search, runs, math.log(top)
        self._seen = np.minimum(np.log(np.maximum(runs.peak, 1e-300)), self._top)
        self._usual = np.interp(self._seen, np.log([min(start, top / 2), top]), USUAL_RESIDUAL)
        self._spread = []
        from scipy.stats import qmc  # slow to import

        for family in FAMILIES:
            count = search.parameters(family)
            points = qmc.LatinHypercube(count, seed=search.seed).random(FIRST_TRIALS * count)
            points[0] = 0.5
            tried = list(search.threads.map(partial(_try, search, family, runs), points))
            self._spread.append((family, points, tried))

    def fit(self, training: BoolArray) -> Candidate:
        """The best candidate for the `training` runs alone, which are whole sequences."""
        rounds = []
        for family, points, tried in self._spread:
            losses = [self._loss(training, peaks[training], start)[0] for peaks, start in tried]
            population = points[np.argsort(losses)[:POPULATION]]
            rounds.append((family, *self._evolve(family, training, population, TRIAL)))
        family, _, population = min(rounds, key=lambda result: result[1])
        best = self._evolve(family, training, population, FINAL)[1][0]
        _, ratios = self._loss(training, *_try(self._search, family, self._runs[training], best))
        return Candidate(Spring.at(family, self._search.equivalent, best), ratios)

    def _evolve(
        self, family: str, training: BoolArray, population: FloatArray, generations: int
    ) -> tuple[float, FloatArray]:
        """The least loss, and the population from the best."""
        search, runs = self._search, self._runs[training]
        found = differential_evolution(
            lambda point: self._loss(training, *_try(search, family, runs, point))[0],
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

    def _loss(
        self, training: BoolArray, peaks: FloatArray, start: float
    ) -> tuple[float, tuple[float, float]]:
        """The loss and the best demand ratios, by reweighted least squares."""
        seen, usual = self._seen[training], self._usual[training]
        prior = np.log(self._search.equivalent.demand_ratios)
        formed = np.clip((peaks - start) / math.log(FORMED), 0, 1)
        basis, ratios = np.column_stack([1 - formed, formed]), prior
        for _ in range(3):
            predicted = np.minimum(peaks + basis @ ratios, self._top)
            stands = (seen < self._top) & (predicted < self._top)
            weighted = basis.T * stands / (1 + ((seen - predicted) / usual) ** 2)
            change = weighted @ (seen - predicted) + TRUST * (prior - ratios)
            ratios = ratios + np.linalg.solve(weighted @ basis + TRUST * np.eye(2), change)
            ratios[1] = max(ratios[1], ratios[0] - math.log(FORMED) / 2)  # so that the map rises
        residual = seen - np.minimum(peaks + basis @ ratios, self._top)
        return float(np.log1p((residual / usual) ** 2).mean()), (math.exp(ratios[0]), math.exp(ratios[1]))


def _try(search: Search, family: str, runs: Responses, point: FloatArray) -> tuple[FloatArray, float]:
    """The logarithms of an oscillator's peaks in the same shocks, and of its yield displacement."""
    oscillator = Spring.at(family, search.equivalent, point).oscillator()
    shocks = ListedSequences.repeating(runs)
    return np.log(search.trials.peaks(oscillator, shocks)), math.log(oscillator.yield_displacement)
