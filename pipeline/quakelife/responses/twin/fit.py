"""Finds the oscillator, and the map from its displacement, that best repeat the full model's peaks."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import differential_evolution

from quakelife.common.arrays import BoolArray, FloatArray
from quakelife.engines.responses import Responses
from quakelife.engines.sequences import ListedSequences
from quakelife.responses.twin.springs import FAMILIES, Outline, Spring
from quakelife.responses.twin.trials import Trials
from quakelife.structures.twin import DemandMap

FIRST_TRIALS = 32  # for each parameter, spread evenly; no run of the full model guides them
POPULATION = 20
HEATS, FINAL = 10, 20  # generations for every family, and then for the best
USUAL_MISS = 0.06, 0.25  # in the logarithm of a peak, at yield and at the top. Larger misses count for less
FORMED = 4.0  # the ductility by which a mechanism has formed, and the gearing is its own
TRUST = 0.3  # runs that the pushover's gearing counts for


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
