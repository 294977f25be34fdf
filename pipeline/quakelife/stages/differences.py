"""How two studies differ besides their structures, and which sources of uncertainty they share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from quakelife.calibration.intervals import spread_of
from quakelife.calibration.paired import STRUCTURE
from quakelife.calibration.results import RunResults
from quakelife.common.arrays import IntArray
from quakelife.common.messages import InputError, apart, collect_notices, counted, listed
from quakelife.common.progress import Progress
from quakelife.hazard.curve import HazardCurve
from quakelife.models.entry import OF_THE_SITE, in_words
from quakelife.responses.case import AnalysisCase
from quakelife.responses.demand import Demand
from quakelife.responses.imported.case import ReportedDemand
from quakelife.responses.intensity import COMPONENT_WORDS
from quakelife.responses.site_hazard import SiteHazard
from quakelife.stages.plan import Job
from quakelife.study.branches import names_of
from quakelife.study.curves import load_curves

SAME_RATES = 1.02  # rounding in a file moves a rate no more than this
_RAREST = 1e-7  # a year: rarer levels are not compared


class Differences:
    """What two jobs differ in, as sentences by kind; and `notes` on what is no difference, or cannot be told."""

    def __init__(self, a: Job, b: Job) -> None:
        self.jobs, self.notes = (a, b), list[str]()
        in_site, self.is_one_site = self._in_site()
        have_records = all(job.site_hazard.recordings > 1 for job in self.jobs)
        clauses = {
            "site": in_site,
            "criterion": self._in_criterion(),
            "records": self._in_records() if have_records else (),
            "weights": self._unlike("records are weighted", _weights) if have_records else (),
            "losses": self._in_losses(),
            "features": self._in_features(),
            "uncertainty": self._unlike("dispersions of", _dispersions),
        }
        found = {kind: list(each) for kind, each in clauses.items()}
        self.sentences = {
            kind: f"The studies differ in {kind}: {'; '.join(each)}." for kind, each in found.items() if each
        }

    def _unlike(self, what: str, words: Callable[[Job], str]) -> list[str]:
        """A clause, if the `words` for the two jobs differ. They are empty for a job that lacks the thing."""
        a, b = map(words, self.jobs)
        if a == b:
            return []
        return [
            f"{what} {a} in A, and {b} in B" if a and b else f"only {'A' if a else 'B'} has {what} {a or b}"
        ]

    def _in_site(self) -> tuple[list[str], bool]:
        """The differences, and whether the site is known to be one. Its curves at two periods are no difference."""
        (a, b), (first, second) = self.jobs, (job.case.intensity for job in self.jobs)
        is_one_measure = first.periods == second.periods
        with collect_notices():
            curves, others = (_curves(job, () if is_one_measure else first.periods) for job in self.jobs)
        ratios = [(_ratio(curve, others[key]), key[0]) for key, curve in curves.items() if key in others]
        found = []
        for ratio, branch in [(ratio, branch) for ratio, branch in ratios if apart(ratio, 1) > SAME_RATES][
            :1
        ]:
            where = f" on {branch}" if branch else ""
            found.append(
                f"where they differ most, B's hazard{where} has {ratio:.3g} times A's rate, in the same measure"
            )
        found += self._unlike("the hazard is in", _component)
        hazards = a.source.hazard, b.source.hazard
        parts: dict[str, list[object]] = {
            "the hazard's branches": [
                {each.name: round(each.weight, 4) for each in job.site_hazard.branches} for job in self.jobs
            ],
            "aftershocks": [hazard.aftershocks for hazard in hazards],
            "a fault's memory": [
                [each.occurrence for each in hazard.sources or () if hazard.has_memory] for hazard in hazards
            ],
            "the earthquakes behind the curve": [
                (hazard.scenario, bool(hazard.disaggregation), hazard.curve and hazard.ground_motion)
                for hazard in hazards
                if is_one_measure
            ],
        }
        if unlike := [name for name, both in parts.items() if both[:1] != both[1:]]:
            found.append(f"they are not alike in {listed(unlike)}")
        is_one_curve = apart(_ratio(a.site_hazard.curve, b.site_hazard.curve), 1) <= SAME_RATES
        if not first.measure.stands_for(second.measure):
            note = f"Intensity is {first.name} for A and {second.name} for B."
            if is_one_curve and not ratios:
                note += " One hazard curve stands for both, though a site's curve changes with the measure."
            elif not ratios:
                note += " Their hazard curves have no measure in common, so check that they are of one site."
            self.notes.append(note)
        return found, not found and (bool(ratios) or is_one_curve)

    def _in_criterion(self) -> Iterator[str]:
        yield from self._unlike("damage states at", _states)
        yield from self._unlike("summed damage up to", lambda job: _demand(job.case.summed))
        if all(isinstance(job.case, AnalysisCase) for job in self.jobs):
            yield from self._unlike(
                "shaking in", lambda job: counted(job.source.structure.directions, "direction")
            )

    def _in_records(self) -> Iterator[str]:
        a, b = map(_record_keys, self.jobs)
        if sorted(a) != sorted(b):
            common = len({*a} & {*b})
            yield f"A has {counted(len(a), 'record')} and B {len(b):,}, with {common:,} known to be in both"

    def _in_losses(self) -> Iterator[str]:
        def values(key: str) -> Callable[[Job], str]:
            return lambda job: _numbers(getattr(job.source.study.losses, key, None) or ())

        yield from self._unlike("loss ratios of", values("ratios"))
        yield from self._unlike("downtimes, in days, of", values("downtime_days"))

    def _in_features(self) -> list[str]:
        studies = [job.source.study for job in self.jobs]
        keys = ("rate_factor", "capacity_factor", "degradation", "repair")
        a, b = ([each.aging, *(getattr(each.chain_keys, key, None) for key in keys)] for each in studies)
        unlike = self._unlike("allowance for", lambda job: in_words(job.source.study.features - OF_THE_SITE))
        return unlike or [f"the values for {in_words(studies[0].features - OF_THE_SITE)}"] * (a != b)

    def shared(self, runs: Sequence[RunResults], are_paired: bool) -> set[str]:
        """The sources that err alike in both. Nothing says that two different structures do."""
        (a, b), (first, second) = (run.calibration for run in runs), self.jobs
        structures = [{**job.case.hashes(), "records": ""} for job in self.jobs]
        is_one_structure = structures[0] == structures[1] and "criterion" not in self.sentences
        found = {
            "records": are_paired,
            "tail": self.is_one_site,
            "branches": self.is_one_site,
            "site_shape": self.is_one_site and are_paired and "weights" not in self.sentences,
            "sampling": a.simulation == b.simulation,
            "twin": a.twin == b.twin,
            STRUCTURE: is_one_structure and first.source.study.uncertainty == second.source.study.uncertainty,
        }
        return {source for source, is_shared in found.items() if is_shared}


def on_the_same_resamples(
    jobs: Sequence[Job], runs: Sequence[RunResults], progress: Progress
) -> list[RunResults] | None:
    """The two runs with the same resamples of their records; None unless they have the same records.

    If their seeds, numbers of resamples or order of records differ, one is resampled again as the other was. That is
    the one which draws single components, if the other draws whole recordings.
    """
    keys = [np.array(_record_keys(job)) for job in jobs]
    if sorted(keys[0]) != sorted(keys[1]):
        return None
    lead, other = sorted((0, 1), key=lambda side: runs[side].site_hazard.recordings)
    wanted, hazard = runs[lead].site_hazard, runs[other].site_hazard
    drawn = np.empty(len(keys[other]), np.int64)
    drawn[np.argsort(keys[other], kind="stable")] = _drawn(wanted)[np.argsort(keys[lead], kind="stable")]
    if len({*zip(_drawn(hazard), drawn, strict=True)}) > hazard.recordings:
        return None  # the studies pair the components differently
    found = list(runs)
    if (hazard.seed, hazard.resamples) != (wanted.seed, wanted.resamples) or (drawn != _drawn(hazard)).any():
        weighting = hazard.weighting and replace(hazard.weighting, recording=drawn)
        hazard = replace(
            hazard, seed=wanted.seed, resamples=wanted.resamples, recording=drawn, weighting=weighting
        )
        with collect_notices():
            resampled = spread_of(runs[other].fits, hazard, progress).resampled
        found[other] = replace(runs[other], spread=replace(runs[other].spread, resampled=resampled))
    return found


def _drawn(hazard: SiteHazard) -> IntArray:
    """For each record, the number of what a resample draws to get it."""
    recording = hazard.weighting.recording if hazard.weighting else hazard.recording
    return np.arange(len(hazard.weights)) if recording is None else recording


def _record_keys(job: Job) -> Sequence[str]:
    """What tells each record: its motion, its name in a table, or else its place in these very results."""
    if isinstance(case := job.case, AnalysisCase):
        return [record.digest for record in case.records]
    return case.given.resampled_names or [f"{case.given.digest} {row}" for row in range(case.given.records)]


def _curves(job: Job, periods: tuple[float, ...]) -> dict[tuple[str, tuple[float, ...]], HazardCurve]:
    """The site's curves by branch and periods: its own, those of its files, and from sources that of any `periods`."""
    table, hazard, found = job.source.hazard, job.site_hazard, {}
    hazards = {"": hazard} | {branch.name: branch.hazard for branch in hazard.branches}
    for name, each in hazards.items():
        found[name, job.case.intensity.periods] = each.curve
        if each.site and periods:
            with suppress(InputError):  # the ground-motion model may not go to those periods
                found[name, periods] = each.site.scenarios(periods).mainshocks_only().curve()
    for name, part in [("", table), *zip(names_of(table.branches or ()), table.branch_tables, strict=True)]:
        with suppress(InputError):  # the study may need no other period, and so not have read them
            curves = load_curves(job.source.path, part)
            found = found | {(name, (t,)): curve for t, curve in curves.items() if (name, (t,)) not in found}
    return found


def _ratio(a: HazardCurve, b: HazardCurve) -> float:
    """B's rate over A's where they differ most, within the levels that both files give."""
    levels = a.sa_g[(a.sa_g >= b.sa_g[0]) & (a.sa_g <= min(a.known_g, b.known_g)) & (a.annual_rate > _RAREST)]
    if not len(levels):
        levels = np.array([max(a.sa_g[0], b.sa_g[0])])
    ratios = np.maximum(b.rate(levels), 1e-30) / np.maximum(a.rate(levels), 1e-30)
    return float(ratios[np.argmax(np.abs(np.log(ratios)))])


def _component(job: Job) -> str:
    """The hazard's own, which a structure's second direction would change."""
    return COMPONENT_WORDS[job.source.changed(structure=None).study.component]


def _weights(job: Job) -> str:
    hazard = job.source.hazard
    if not job.site_hazard.follows_site:
        return "equally"
    scenarios = [f"M {each.magnitude:g} at {each.distance_km:g} km" for each in hazard.scenario or ()]
    named = listed(scenarios) or hazard.disaggregation
    return f"by the spectral shape of {str(job.site_hazard.target).replace('_', ' ')}" + f" ({named})" * bool(
        named
    )


def _dispersions(job: Job) -> str:
    table = job.source.study.uncertainty
    return (
        listed([f"{key} ({_numbers(each.ravel().tolist())})" for key, each in table.dispersions.items()])
        if table
        else ""
    )


def _states(job: Job) -> str:
    return _demand(job.case.states) or " / ".join(job.case.state_names[1:])


def _demand(demand: Demand | ReportedDemand | None) -> str:
    if not demand:
        return ""
    if isinstance(demand, ReportedDemand):
        parameters = {"yield_demand": demand.at_yield}
    else:
        parameters = {key: getattr(demand, key) for key in demand.parameters()}
    more = ", ".join(f"{key} = {value:.4g}" for key, value in parameters.items() if value is not None)
    return f"{demand.words} of {_numbers(demand.limits)} {demand.unit}".rstrip() + f" ({more})" * bool(more)


def _numbers(values: Sequence[float]) -> str:
    return " / ".join(f"{value:.4g}" for value in values)
