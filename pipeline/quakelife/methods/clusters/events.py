"""What one whole event does, mainshock and aftershocks together (Polidoro 2014, section 4.4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.curve import HazardCurve
from quakelife.hazard.scenarios import Scenarios
from quakelife.methods.increments.fits import CELLS_PER_DOUBLING, DamageCurves, ShockDamage
from quakelife.methods.increments.settings import AftershockSum, GivenIntensity
from quakelife.reliability.lattice import split_masses
from quakelife.reliability.markov_passages import exponentials, generator_of
from quakelife.responses.fragility import Fragilities, FragilitySource, Rates
from quakelife.responses.site_hazard import SiteHazard

_GROUPS = 20  # of merged scenarios, by the number of aftershocks
_WEAKEST = 1e-3  # shocks in a sequence; scenarios with fewer are as good as alike
NODES = 512  # of the lattice on which damages are added
FRAGILITY_CELLS_PER_DOUBLING = 200  # a fragility may be nearly a step
_WRAP = 1e-8  # the weight of sums that wrap round the Fourier transform


@dataclass(frozen=True, eq=False)
class Cells:
    """Each scenario's shocks by intensity. A band runs from one level to the next, and is cut into cells.

    Within a band every scenario takes the shape of the site's whole curve, so sums over scenarios keep that curve.
    """

    sa_g: FloatArray
    band: IntArray
    share: FloatArray
    """Each cell's part of its band."""
    mainshock: FloatArray
    """The probability that the mainshock falls in each band, indexed [scenario, band]."""
    aftershocks: FloatArray
    """The expected number of aftershocks in each band, indexed [scenario, band]."""

    @classmethod
    def of(cls, scenarios: Scenarios, lowest: float, per_doubling: int, breaks: ArrayLike = ()) -> Self:
        """Cells from the band that holds the intensity `lowest` upwards, with the `breaks` among their edges."""
        first = max(int(np.searchsorted(scenarios.sa_g, lowest, "right")) - 1, 0)
        levels, mainshock = scenarios.sa_g[first:], scenarios.mainshock[:, first:]
        aftershocks = 0 * mainshock if scenarios.aftershocks is None else scenarios.aftershocks[:, first:]
        steps = math.ceil(per_doubling * math.log2(levels[-1] / levels[0]))
        cuts = np.append(np.geomspace(levels[0], levels[-1], steps + 1), np.asarray(breaks, float))
        edges = np.union1d(levels, np.clip(cuts, levels[0], levels[-1]))
        shocks = np.minimum.accumulate(np.maximum(scenarios.rate @ (mainshock + aftershocks), 1e-200))
        sa_g, rate = HazardCurve(levels, shocks).cells(edges)
        band, rate = np.searchsorted(levels, edges, "right") - 1, np.maximum(rate, 1e-250)
        return cls(sa_g, band, rate / np.bincount(band, rate)[band], _within(mainshock), _within(aftershocks))

    def by_band(self, values: FloatArray) -> FloatArray:
        """The mean in each band, of values that have a row for each cell."""
        means = sparse.csr_array((self.share, (self.band, np.arange(len(self.band)))))
        return np.asarray(means @ values)


def _within(exceeding: FloatArray) -> FloatArray:
    return np.maximum(-np.diff(exceeding, axis=1, append=0.0), 0)


def condensed(scenarios: Scenarios, sa_g: float) -> Scenarios:
    """Merges the scenarios into a few dozen, in each of which the shocks pass `sa_g` about as often."""
    if scenarios.aftershocks is None:
        return scenarios
    scenarios = scenarios[scenarios.rate > 0]
    assert scenarios.aftershocks is not None
    level = min(int(np.searchsorted(scenarios.sa_g, sa_g)), len(scenarios.sa_g) - 1)
    count = np.log(np.maximum(scenarios.aftershocks[:, level], _WEAKEST))
    kinds = [
        np.digitize(count, np.linspace(count.min(), count.max(), _GROUPS)),
        np.floor(scenarios.mainshock[:, level] * 4),
    ]
    _, first, group = np.unique(np.transpose(kinds), axis=0, return_index=True, return_inverse=True)
    weights = (group.ravel() == np.arange(len(first))[:, None]) * scenarios.rate
    rate = weights.sum(axis=1)
    mean = weights / rate[:, None]
    columns = (scenarios.magnitude, scenarios.distance_km, scenarios.mainshock, scenarios.aftershocks)
    return Scenarios(scenarios.sa_g, scenarios.source[first], rate, *(mean @ column for column in columns))


class ClusterTransitions:
    """Given the mainshock, a cluster's matrix is the mainshock's times expm(the aftershocks' expected moves)."""

    def __init__(self, scenarios: Scenarios) -> None:
        self._rate = scenarios.rate
        self._cells = Cells.of(scenarios, scenarios.sa_g[0], FRAGILITY_CELLS_PER_DOUBLING)

    def under(self, data: FragilitySource, site_hazard: SiteHazard) -> Rates:
        """The transition rates, from the fragilities that the records have under this hazard's weights."""
        moves = self.by_scenario(data, site_hazard)
        return lambda factor: np.tensordot(self._rate, whole_clusters(*moves(factor)), 1)

    def by_scenario(
        self, data: FragilitySource, site_hazard: SiteHazard
    ) -> Callable[[float], tuple[FloatArray, FloatArray]]:
        """For a factor on capacity: each scenario's expected transitions in its mainshock, and in its aftershocks."""
        main, aftershocks = data.by_factor(site_hazard), site_hazard.aftershocks()
        after = main if aftershocks is site_hazard else data.by_factor(aftershocks)

        def expected(factor: float) -> tuple[FloatArray, FloatArray]:
            first = self._moves(main(factor), factor)
            later = first if after is main else self._moves(after(factor), factor)
            return np.tensordot(self._cells.mainshock, first, 1), np.tensordot(
                self._cells.aftershocks, later, 1
            )

        return expected

    def _moves(self, fragilities: Fragilities, capacity_factor: float) -> FloatArray:
        """The off-diagonal transition probabilities in each band."""
        cells, states = self._cells, len(fragilities.median_g)
        at_least = fragilities.ordered(cells.sa_g / capacity_factor).reshape(states**2, -1)
        return np.triu(-np.diff(cells.by_band(at_least.T).reshape(-1, states, states), append=0.0), 1)


def whole_clusters(mainshock: FloatArray, aftershocks: FloatArray) -> FloatArray:
    """By scenario: the off-diagonal transition probabilities in a mainshock and its aftershocks together."""
    matrices = np.eye(mainshock.shape[-1]) + generator_of(mainshock)
    if aftershocks.any():
        matrices = matrices @ exponentials(generator_of(aftershocks), np.ones(len(matrices)))
    return np.triu(np.maximum(matrices, 0), 1)


@dataclass(frozen=True, eq=False)
class ClusterDamage(ShockDamage):
    """The mainshocks' damage, whose `points` are those of whole clusters.

    Clusters with one damaging shock keep their very damages. Those with more are added on a lattice up to
    capacity, and past it two points carry what is left of the exact rate, mean and variance.
    """

    cells: Cells = field(kw_only=True)
    scenario_rate: FloatArray = field(kw_only=True)
    aftershock_sum: AftershockSum = field(kw_only=True)

    @classmethod
    def of(
        cls,
        curves: DamageCurves,
        scenarios: Scenarios,
        given_intensity: GivenIntensity = "points",
        aftershock_sum: AftershockSum = "exact",
    ) -> Self:
        cells = Cells.of(scenarios, curves.yield_sa_g.min(), CELLS_PER_DOUBLING, curves.yield_sa_g)
        return cls(
            cells.sa_g,
            (scenarios.rate @ cells.mainshock)[cells.band] * cells.share,
            curves.at(cells.sa_g),
            given_intensity,
            cells=cells,
            scenario_rate=scenarios.rate,
            aftershock_sum=aftershock_sum,
        )

    def points(self, site_hazard: SiteHazard | None = None) -> tuple[FloatArray, FloatArray]:
        """Every positive damage of a whole cluster, and its annual rate."""
        cells, rate = self.cells, self.scenario_rate
        kinds = [self._given_band(site_hazard)]
        if site_hazard and (of_aftershocks := site_hazard.aftershocks()) is not site_hazard:
            kinds.append(self._given_band(of_aftershocks))
        main, after = kinds[0].moments() @ cells.mainshock.T, kinds[-1].moments() @ cells.aftershocks.T
        count = (_Poisson if self.aftershock_sum == "exact" else _Fixed)(after[0])
        harmless = np.maximum(1 - main[0], 0)
        alone = [(rate * count.none) @ cells.mainshock, (rate * harmless * count.one) @ cells.aftershocks]
        alone = alone if len(kinds) > 1 else [alone[0] + alone[1]]
        damage = np.concatenate([kind.damage for kind in kinds])
        single = np.concatenate(
            [rates[kind.band] * kind.share for kind, rates in zip(kinds, alone, strict=True)]
        )
        if not count.some.any():
            return damage[single > 0], single[single > 0]

        # Plain sums, since BLAS threads on products this small stall a bootstrap on a busy machine.
        in_band = [kind.lattices() * _DAMPING for kind in kinds]
        first, later = (
            fft.rfft(np.einsum("sb,bn->sn", masses, lattices), 2 * NODES)
            for masses, lattices in ((cells.mainshock, in_band[0]), (cells.aftershocks, in_band[-1]))
        )
        some = count.spectrum_of_some(later)
        by_scenario = first * some + harmless[:, None] * (some - count.one[:, None] * later)
        several = np.einsum("s,sf->f", rate, by_scenario)
        lattice = np.maximum(fft.irfft(several)[:NODES] / _DAMPING, 0)
        damage, weight = np.append(damage, _POSITIONS), np.append(single, lattice)

        mean, square = count.moments(after[1], after[2])
        whole = [main[0] + harmless * count.some, main[1] + mean, main[2] + 2 * main[1] * mean + square]
        left = [float(rate @ whole[power] - np.sum(weight * damage**power)) for power in range(3)]
        damage, weight = np.hstack([[damage, weight], _past_capacity(*left)])
        return damage[weight > 0], weight[weight > 0]

    def damaging_aftershocks(self, site_hazard: SiteHazard) -> FloatArray:
        """The expected number of damaging aftershocks in each scenario."""
        damaging = (site_hazard.aftershocks().shares(self.sa_g) * (self.damage > 0)).sum(axis=0)
        return self.cells.aftershocks @ self.cells.by_band(damaging)

    def _given_band(self, site_hazard: SiteHazard | None) -> "_InBands":
        damage, share = self.given_cell(site_hazard)
        band, some = np.broadcast_to(self.cells.band, damage.shape), share > 0
        return _InBands(
            damage[some], (share * self.cells.share)[some], band[some], self.cells.mainshock.shape[1]
        )


@dataclass(frozen=True, eq=False)
class _InBands:
    """Each positive damage, its probability in a shock within its band, and that band."""

    damage: FloatArray
    share: FloatArray
    band: IntArray
    bands: int

    def moments(self) -> FloatArray:
        return np.array(
            [np.bincount(self.band, self.share * self.damage**power, self.bands) for power in range(3)]
        )

    def lattices(self) -> FloatArray:
        """For each band, the damage below capacity, shared between nodes so as to keep its mean."""
        below, size = self.damage < 1, self.bands * NODES
        position, share = np.minimum(self.damage[below] / _STEP, NODES - 1), self.share[below]
        lower = np.minimum(np.floor(position), NODES - 2)
        return split_masses(self.band[below] * NODES + lower, position - lower, share, size).reshape(
            -1, NODES
        )


class _Poisson:
    """A Poisson number of damaging aftershocks in each scenario, with the mean `expected` (eq. 4.13)."""

    def __init__(self, expected: FloatArray) -> None:
        self.expected = expected
        self.none, self.some = np.exp(-expected), -np.expm1(-expected)
        self.one = self.none  # P[exactly one] / expected

    def spectrum_of_some(self, spectrum: np.ndarray) -> np.ndarray:
        """exp(-N) (exp(spectrum) - 1), in a form that neither cancels for small N nor overflows for large."""
        small = np.minimum(self.expected, 1)[:, None]
        rest = small - self.expected[:, None]
        return np.asarray(np.exp(-small) * (np.expm1(spectrum + rest) - np.expm1(rest)))

    def moments(self, mean: FloatArray, square: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The sum's mean and mean square, from the expected sums of damage and of its square."""
        return mean, square + mean**2


class _Fixed:
    """A fixed number of damaging aftershocks in each scenario: the whole part of the `expected` (eq. 4.14)."""

    def __init__(self, expected: FloatArray) -> None:
        self.count, self.expected = np.floor(expected), np.maximum(expected, 1)
        self.none, self.some = 1.0 * (self.count == 0), 1.0 * (self.count > 0)
        self.one = (self.count == 1) / self.expected

    def spectrum_of_some(self, spectrum: np.ndarray) -> np.ndarray:
        return np.asarray(self.some[:, None] * (spectrum / self.expected[:, None]) ** self.count[:, None])

    def moments(self, mean: FloatArray, square: FloatArray) -> tuple[FloatArray, FloatArray]:
        mean, square = mean / self.expected, square / self.expected
        return self.count * mean, self.count * (square + (self.count - 1) * mean**2)


_STEP = 1 / (NODES - 0.5)  # capacity lies half a step above the last node, so no sum ties with it
_POSITIONS = np.maximum(np.arange(NODES) * _STEP, 1e-12)  # a sum rounded down to nothing still damages
_DAMPING = _WRAP ** (np.arange(NODES) / (2 * NODES))


def _past_capacity(rate: float, first: float, second: float) -> FloatArray:
    """Two rows: damages of 1 or more, and rates that give this total and these first and second moments."""
    excess = first - rate
    if rate <= 0 or excess <= 0:
        return np.array([[1.0], [max(rate, 0.0)]])
    reach = max((second - 2 * first + rate) / excess, excess / rate)
    return np.array([[1.0, 1 + reach], [rate - excess / reach, excess / reach]])
