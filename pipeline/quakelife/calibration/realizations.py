"""Pairs samples of the structure with branches of the hazard, and refits the models to each pair."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import optimize, special

from quakelife.calibration.carried_lives import carried_lives
from quakelife.calibration.document import Calibration
from quakelife.calibration.intervals import SHARES, draws_of, logarithm, range_of, values_of
from quakelife.calibration.uncertainty import EpistemicUncertainty, Realization
from quakelife.common.arrays import FloatArray, IntArray
from quakelife.common.progress import Progress
from quakelife.methods.chains.entry import Chain
from quakelife.methods.clusters.entry import WITH_AFTERSHOCKS
from quakelife.methods.increments.entry import Increments
from quakelife.methods.losses.method import LossesFit
from quakelife.methods.memory.method import MemoryFit
from quakelife.methods.method import Fits
from quakelife.methods.samples.method import SamplesFit
from quakelife.models.intervals import Factors
from quakelife.reliability.mixture import Mixture
from quakelife.responses.samples import Population, Sample, Samples
from quakelife.responses.site_hazard import SiteHazard, hazard_cells
from quakelife.responses.source import ResponseSource

MOST_REALIZATIONS = 128  # or as many as there are samples
MOST_WITH_MEMORY = 40  # whose models are a hundred times slower
_CELLS = 400  # of intensity, for the rates that only guide the choice
_RAREST = 1e-4  # of the mean rate: no realization counts as safer in the choice
_BINS_MERGED = 8  # of a stored empirical distribution
_ROWS_PER_PARAMETER = 6  # with fewer realizations, an effect is taken as straight
_BY_FAILURES = (
    1 / 3
)  # of the realizations: chosen by their share of the failures, and not by their probability
_RIDGE = 1e-5  # lets near copies of one condition differ a little


@dataclass(frozen=True, eq=False)
class Realizations:
    """Arrays have a row for each realization, unless they say otherwise."""

    entry: EpistemicUncertainty
    weights: FloatArray
    plain_weights: FloatArray
    """With equally likely samples, which keep the quantiles where the `weights` keep the mean."""
    mean: Fits
    """The study's fits, with mean rates and with fragilities that hold the scatter of the samples."""
    values: dict[str, FloatArray]
    """By place in calibration.json. A value that a realization lacks is NaN."""
    normals: FloatArray
    branch: IntArray
    severity: FloatArray
    """By branch: the logarithms of the rates at which one shock fails the mean structure."""
    branch_weights: FloatArray

    @classmethod
    def of(
        cls, fits: Fits, source: ResponseSource, site_hazard: SiteHazard, years: float, progress: Progress
    ) -> Self | None:
        sampled, branches = fits.of(SamplesFit), site_hazard.branches if site_hazard.branches[1:] else ()
        if not ((sampled or branches) and (reference := fits.refitted(Sample(), site_hazard))):
            return None
        samples, drawn = (sampled.samples, sampled.drawn) if sampled else ([Sample()], None)
        hazards = [*map(site_hazard.on, branches)] or [site_hazard]
        of_branches = np.array([branch.weight for branch in branches] or [1.0])
        expected = years * _rates(samples, hazards, source, site_hazard)
        of_samples = _sample_weights(of_branches @ expected[..., 1:], drawn) if drawn else np.ones(1)
        most = MOST_WITH_MEMORY if fits.of(MemoryFit) else max(MOST_REALIZATIONS, len(samples))
        sample, branch, weights = _chosen(expected, np.outer(of_samples, of_branches), most)
        advance, refits, found, stored = progress("Realizations", len(weights)), [], [], []
        for s, b in zip(sample.tolist(), branch.tolist(), strict=True):
            hazard = hazards[b].against(samples[s].capacity)
            refits.append(refit := fits.refitted(samples[s], hazard))
            found.append(values_of(refit, hazard) if site_hazard.resamples else {})
            advance(1)
        updated = weights * [np.prod([fit.likelihood for fit in refit]) for refit in refits]
        weights = updated / updated.sum() if updated.any() else weights
        for s, b, weight, refit in zip(sample.tolist(), branch, weights.tolist(), refits, strict=True):
            about = {"sample": s + 1, "values": drawn.values[s].tolist()} if drawn else {}
            stored.append(
                _stored(
                    refit,
                    source,
                    expected[s, b] / years,
                    weight=weight,
                    branch=branches[b].name if branches else None,
                    **about,
                )
            )
        entry = EpistemicUncertainty(
            parameters=list(drawn.parameters) if drawn else [],
            samples=len(samples) if drawn else None,
            branches=len(branches) or None,
            reference=_stored(
                reference, source, _rates([Sample()], [site_hazard], source, site_hazard)[0, 0], weight=0.0
            ),
            realizations=stored,
        )
        population, mean = Population(samples, of_samples), Fits()
        for fit in fits:
            own = [each for refit in refits if (each := refit.of(type(fit)))]
            mean.append(fit.mean(own, weights, population, site_hazard) if own else fit)
        places = dict.fromkeys(place for values in found for place in values)
        values = {place: np.array([each.get(place, np.nan) for each in found]) for place in places}
        normals = drawn.normals[sample] if drawn else np.zeros((len(weights), 0))
        severity = _logs(np.tensordot(of_samples, expected[..., 1:], 1), of_branches)
        return cls(
            entry, weights, weights / of_samples[sample], mean, values, normals, branch, severity, of_branches
        )

    def added_to(self, calibration: Calibration, years: float) -> tuple[Calibration, Self]:
        """The calibration of a structure that is one of these; and these, with every model's failure in `years`."""
        calibration = calibration.model_copy(update=self.mean.entries() | {"uncertainty": self.entry})
        conditions = calibration.conditions(earthquakes_alone=False)
        failures = {key: each.by_model(years) for key, each in self.entry.mixtures(conditions).items()}
        if calibration.simulation:
            simulation, of_lives = carried_lives(calibration, years)
            calibration = calibration.model_copy(update={"simulation": simulation})
            failures |= of_lives
        if end := calibration.hazard_end:
            worst = calibration.carried(end.failure_if_all_beyond_fail, "empirical", years)
            end = end.model_copy(update={"failure_if_all_beyond_fail": worst})
            calibration = calibration.model_copy(update={"hazard_end": end})
        calibration = _with_mean_lives(calibration, self.entry.mixtures(conditions))
        values = self.values | {f"failure_probability.{key}": each for key, each in failures.items()}
        return calibration, replace(self, values=values)

    def means(self, calibration: Calibration) -> dict[str, float]:
        """The values that the `calibration` gives, which must have had these realizations added."""
        found = {}
        for place, values in self.values.items():
            part: Any = calibration
            if "failure_probability" in place:
                part = self.weights @ values
            else:
                for key in place.split("."):
                    part = part[int(key)] if key.isdigit() else getattr(part, key)
            found[place] = math.inf if part is None else float(part)
        return found

    def draws(self) -> dict[str, FloatArray]:
        """Of the logarithm of each value."""
        return {
            place: draws_of(logarithm(place, values[known]), self.plain_weights[known])
            for place, values in self.values.items()
            if (known := ~np.isnan(values)).any()
        }

    def effects(self, place: str) -> dict[str, Factors]:
        """The range of factors on a failure rate from each parameter, and from the branches, by regression."""
        (fitted, by_branch), count = self._regressed(place), self.normals.shape[1]
        normal = special.ndtri(SHARES)
        found = {
            name: range_of(fitted[number] * normal + fitted[count + number] * normal**2)
            for number, name in enumerate(self.entry.parameters)
        }
        if self.entry.branches:
            by_branch -= special.logsumexp(by_branch, b=self.branch_weights)
            found["branches"] = range_of(draws_of(by_branch, self.branch_weights))
        return found

    def parts(self, place: str) -> tuple[FloatArray, FloatArray]:
        """The logarithm of a value on each branch, and draws of what the samples of the structure add to that."""
        logs, by_branch = logarithm(place, self.values[place]), self._regressed(place)[1]
        rest = draws_of(logs - by_branch[self.branch], self.plain_weights)
        middle = np.median(rest)
        by_branch += middle
        if self.entry.samples:
            return by_branch, rest - middle
        by_branch[self.branch] = logs
        return by_branch, np.zeros(len(rest))

    def _regressed(self, place: str) -> tuple[FloatArray, FloatArray]:
        """Of a value's logarithm: the slopes on the normal variables and their squares, and each branch's effect."""
        values = self.values[place]
        logs = logarithm(place, np.maximum(values, _RAREST * (self.weights @ values)))
        count, root = self.normals.shape[1], np.sqrt(self.weights)
        severity = self.severity - self.branch_weights @ self.severity
        squares = self.normals**2 * (len(logs) > _ROWS_PER_PARAMETER * count)
        terms = np.column_stack([self.normals, squares, severity[self.branch], np.ones(len(logs))])
        fitted = np.linalg.lstsq(terms * root[:, None], logs * root, rcond=1e-4)[0]
        return fitted[: 2 * count], severity @ fitted[2 * count : -1]


def _with_mean_lives(calibration: Calibration, mixtures: Mapping[str, Mixture]) -> Calibration:
    """Each chain with the mean of the realizations' lives, which is not the life at their mean rates."""

    def chains(entry: Any, prefix: str) -> Any:
        lives = {key: mixtures[prefix + key].mean_life() for key, part in entry if isinstance(part, Chain)}
        return entry.model_copy(
            update={
                key: getattr(entry, key).model_copy(
                    update={"mean_lifetime_years": life if life < math.inf else None}
                )
                for key, life in lives.items()
            }
        )

    entries = {
        "markov": (calibration.markov, ""),
        "clusters": (calibration.clusters, WITH_AFTERSHOCKS.prefix),
    }
    return calibration.model_copy(update={key: chains(*pair) for key, pair in entries.items() if pair[0]})


def _rates(
    samples: Sequence[Sample], hazards: Sequence[SiteHazard], source: ResponseSource, site_hazard: SiteHazard
) -> FloatArray:
    """By sample and branch: the rate of shocks that damage the new structure, and of those that fail it each way."""
    curve = site_hazard.curve
    edges = np.geomspace(curve.sa_g[0], max(each.curve.sa_g[-1] for each in hazards), _CELLS)
    sa_g, weakest = np.sqrt(edges * np.append(edges[1:], edges[-1])), min(each.capacity for each in samples)
    cells, further = (hazard_cells(each.curve)[0] for each in (site_hazard, site_hazard.against(weakest)))
    # A weak sample sees intensities past the curve's end.
    pairs = zip(source.failing(site_hazard), source.failing(site_hazard.against(weakest)), strict=True)
    usual = [
        (np.append(cells, further[further > cells[-1]]), np.append(within, past[further > cells[-1]]))
        for within, past in pairs
    ]
    ln_onset, step = np.log(source.onset_sa_g(site_hazard)), np.log(edges[1] / edges[0])
    chances = [
        [
            np.clip(0.5 + (np.log(sa_g / (each.capacity * each.onset)) - ln_onset) / step, 0, 1),
            *(np.interp(sa_g / each.capacity, *failing) for failing in each.failing or usual),
        ]
        for each in samples
    ]
    return np.einsum("skc,bc->sbk", chances, [each.curve.cells(edges)[1] for each in hazards], optimize=True)


def _sample_weights(expected: FloatArray, drawn: Samples) -> FloatArray:
    """Weights that make up for the few samples in the tails, where most failures are.

    The logarithm of the `expected` failures, by sample and criterion, is regressed on the normal variables. That fit
    is a function of one normal variable, so its means are known. The weights reproduce them, as control variates do.
    """
    equal, (nodes, masses) = np.full(len(expected), 1 / len(expected)), special.roots_hermitenorm(100)
    sampled, exact = list[FloatArray](), list[FloatArray]()
    for logs in _logs(expected, equal).T:
        if np.ptp(logs) < 1e-9:
            continue
        root = np.exp((logs - logs.max()) / 4)  # the fit is to follow the weak samples
        terms = np.column_stack([drawn.normals, np.ones(len(logs))])
        slopes = np.linalg.lstsq(terms * root[:, None], logs * root, rcond=1e-6)[0][:-1]
        index = drawn.normals @ slopes / np.sqrt(max(slopes @ drawn.correlation @ slopes, 1e-30))
        # Hazard curves steepen, so the rate rises less and less as the structure weakens.
        fit = np.polyfit(index, logs, 2, w=root)
        fit, top = (fit, -fit[1] / fit[0] / 2) if fit[0] < 0 else (np.polyfit(index, logs, 1, w=root), np.inf)
        for columns, at in ((sampled, index), (exact, nodes)):
            columns += [-np.expm1(-np.exp(np.minimum(np.polyval(fit, np.minimum(at, top)), 10))), at, at**2]
    return _balanced(equal, np.transpose(sampled), exact @ masses / masses.sum()) if sampled else equal


def _chosen(expected: FloatArray, weights: FloatArray, most: int) -> tuple[IntArray, IntArray, FloatArray]:
    """The sample, the branch and the weight of each realization: all, or the `most`, spread from safest to weakest.

    Then their weights are set so that their rates of damage and of failure have the means of all.
    """
    shape = weights.shape
    expected, weights = expected.reshape(weights.size, -1), weights.ravel()
    rows, found = np.arange(len(weights)), weights
    if len(weights) > most:
        logs = _logs(expected[:, 1:], weights)
        summaries, order = _summaries(logs), np.argsort(logs.sum(axis=1).round(9), kind="stable")
        failure = summaries[:, : logs.shape[1]]
        density = 1 - _BY_FAILURES + _BY_FAILURES * (failure / (weights @ failure)).mean(axis=1)
        steps = np.searchsorted(np.cumsum((weights * density)[order]), (np.arange(most) + 0.5) / most)
        rows, counts = np.unique(order[steps], return_counts=True)
        summaries = np.hstack([expected[:, :1], summaries])
        found = _balanced(counts / density[rows], summaries[rows], weights @ summaries)
    sample, branch = np.unravel_index(rows, shape)
    return sample, branch, found / found.sum()


def _logs(expected: FloatArray, weights: FloatArray) -> FloatArray:
    return np.log(np.maximum(expected, _RAREST * (weights @ expected) + 1e-300))


def _summaries(logs: FloatArray) -> FloatArray:
    """What is to have the right mean: the failure probability, and the first two powers of its rate's logarithm."""
    return np.hstack([-np.expm1(-np.exp(np.minimum(logs, 10))), logs, logs**2])


def _balanced(weights: FloatArray, columns: FloatArray, means: FloatArray) -> FloatArray:
    """The nearest weights, by entropy, that give the `columns` these means (Hainmueller 2012)."""
    spread = columns.std(axis=0)
    varies = spread > 1e-6 * np.abs(means)
    if not varies.any():
        return weights
    errors = (columns - means)[:, varies] / spread[varies]

    def tilted(tilt: FloatArray) -> FloatArray:
        return special.softmax(np.log(weights) + errors @ tilt)

    def cost(tilt: FloatArray) -> tuple[float, FloatArray]:
        value = special.logsumexp(errors @ tilt, b=weights) + _RIDGE * (tilt @ tilt) / 2
        return value, tilted(tilt) @ errors + _RIDGE * tilt

    return tilted(optimize.minimize(cost, np.zeros(varies.sum()), jac=True, method="BFGS", tol=1e-9).x)


def _stored(refits: Fits, source: ResponseSource, rates: FloatArray, **about: Any) -> Realization:
    criteria = ("drift", "increments") if source.case.summed else ("drift",)
    about["single_shock_rates"] = dict(zip(reversed(criteria), rates[:0:-1].tolist(), strict=False))
    about["annual_loss"] = fit.losses.annual if (fit := refits.of(LossesFit)) else None
    entries = {
        key: _brief(entry) for key, entry in refits.entries().items() if key in Realization.model_fields
    }
    return Realization(**about, **entries)


def _brief(part: Any) -> Any:
    """An entry without what follows from the rest of it, and with fewer bins."""
    if isinstance(part, Chain):
        return part.model_copy(update=dict.fromkeys(("annual_matrix", "event_matrix", "drifts")))
    if isinstance(part, Increments) and part.empirical:
        return part.model_copy(update={"empirical": part.empirical.merged(_BINS_MERGED)})
    return part.model_copy(
        update={key: _brief(each) for key, each in part if isinstance(each, Chain | Increments)}
    )
