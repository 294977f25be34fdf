"""From a study to a job: its inputs, loaded and checked, and the methods that it turns on, each with its settings."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from quakelife.common.digest import digest
from quakelife.common.messages import LARGE, MODEST, Notice, collect_notices, counted, notify
from quakelife.engines.rules import has_compiled_rule
from quakelife.engines.swing import warn_of_swing
from quakelife.hazard.ntc import RETURN_PERIODS
from quakelife.io.paths import locate
from quakelife.methods.chains.method import ChainsMethod
from quakelife.methods.clusters.method import ClustersMethod
from quakelife.methods.imported.method import ImportedMethod
from quakelife.methods.increments.fits import Question
from quakelife.methods.increments.method import IncrementsMethod
from quakelife.methods.lives.method import LivesMethod, plan_lives
from quakelife.methods.lives.settings import LifeSettings
from quakelife.methods.losses.entry import USUAL_DISCOUNT_RATE, LossesTable
from quakelife.methods.losses.factors import CurveStart
from quakelife.methods.losses.lives import LossLives
from quakelife.methods.losses.method import LossesMethod
from quakelife.methods.memory.method import MemoryMethod
from quakelife.methods.method import Method
from quakelife.methods.repair.entry import Prices
from quakelife.methods.repair.method import FEWEST_LIVES, RepairMethod
from quakelife.methods.samples.method import SamplesMethod
from quakelife.methods.storeys.method import StoreysMethod
from quakelife.methods.tail.method import TailMethod
from quakelife.methods.trains.catalogue import load_catalogue
from quakelife.methods.trains.method import COMPARED, SHOCKS, TrainsMethod
from quakelife.methods.twin.method import TwinMethod
from quakelife.methods.weights.method import WeightsMethod
from quakelife.models.entry import Criterion
from quakelife.records.record import Record
from quakelife.responses.back_to_back import BackToBackKeys
from quakelife.responses.case import AnalysisCase
from quakelife.responses.imported.case import ImportedCase
from quakelife.responses.life_outcomes import LifeExtensions
from quakelife.responses.runner import Workload
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import ida_workload
from quakelife.study.checks import warn_of_unused
from quakelife.study.imported import load_imported
from quakelife.study.reading import StudyFile
from quakelife.study.schema import USUAL_LIVES, Study
from quakelife.study.structure import check_reach, load_compared, load_inputs
from quakelife.study.uncertainty import load_samples

FEW_RECORDS = 11
FEWEST_STICK_LIVES = 250
USUAL_OPENSEES_LIVES = 100  # OpenSees runs every shock of these, so they are only run for a chain


@dataclass(frozen=True, eq=False)
class Job:
    """A study that has passed every check that can be made before the analyses."""

    source: StudyFile
    case: AnalysisCase | ImportedCase
    site_hazard: SiteHazard
    notices: list[Notice] = field(default_factory=list)
    failed_audit: bool = False
    """Whether OpenSees has refuted the material's compiled rule."""
    is_brief: bool = False
    """Whether only the answers and the parameters are wanted, as in a row of a sweep."""
    choose: Callable[[list[Method]], list[Method]] = list
    """From the study's methods, those that a command runs."""
    methods: list[Method] = field(default_factory=list)

    def planned(self, **changes: Any) -> "Job":
        """The job with these fields changed, and with the methods that then follow."""
        job = replace(self, **changes)
        with collect_notices() as notices:
            methods = job.choose(_methods(job))
        return replace(job, methods=methods, notices=job.notices + notices)

    def workloads(self) -> list[Workload]:
        case, seed = self.case, self.source.study.seed
        assert isinstance(case, AnalysisCase)
        return [
            ida_workload(case),
            *(each for method in self.methods for each in method.workloads(case, seed)),
        ]

    def hashes(self) -> dict[str, str]:
        study = self.source.study.model_dump_json(exclude_unset=True, exclude={"name", "description"})
        curve = self.site_hazard.curve
        branches = [(branch.weight, branch.hazard.curve) for branch in self.site_hazard.branches]
        hazard = digest(curve.sa_g, curve.annual_rate, *branches)
        return {"study": digest(study), **self.case.hashes(), "hazard": hazard}


def load_job(source: StudyFile, reading: str = "unknown") -> Job:
    """Read and check all that a study names, and plan its methods.

    `reading` is for imported analyses with no outcome, where the study gives none: "collapse" or "unknown".
    """
    with collect_notices() as notices:
        warn_of_unused(source.study)
        case, site_hazard = (
            load_imported(source, reading) if source.study.is_imported else load_inputs(source)
        )
        if isinstance(case, AnalysisCase):
            warn_of_suite(source, case.records)
    return Job(source, case, site_hazard, notices).planned()


def warn_of_suite(source: StudyFile, records: Sequence[Record]) -> None:
    if not (source.study.increments or source.study.states):
        return
    directions = source.structure.directions
    count, kind = len(records) // directions, "record" if directions == 1 else "recording"
    if count < FEW_RECORDS:
        notify(
            "records.few",
            f"The suite has only {counted(count, kind)}. The results may change much "
            f"with other records, and their intervals are rough. Use at least {FEW_RECORDS}.",
            LARGE,
        )
    if source.study.records and source.study.records.synthetic:
        notify(
            "records.synthetic",
            "The suite holds synthetic records, which differ less from one another than real ones, so dispersions "
            "and intervals may be too small. Add recorded ones.",
            MODEST,
        )


def _methods(job: Job) -> list[Method]:
    """The study's methods, in the order in which they run. Each may use the fits of those before it."""
    source, case, site_hazard = job.source, job.case, job.site_hazard
    study, hazard, years = source.study, source.hazard, source.study.lifetime.years
    methods: list[Method] = []
    lives, has_chain = None, bool(study.chain_keys)
    if isinstance(case, ImportedCase):
        methods.append(ImportedMethod(case.given, years))
        has_chain &= case.given.has_chain
    else:
        lives = life_settings(job)
        if study.increments or study.states:
            check_reach(source, case, site_hazard.curve)
        if lives.count or study.states or study.trains:
            warn_of_swing(case.structure)
        if source.structure.twin:
            methods.append(TwinMethod(bool(study.trains)))
    if study.increments or study.chain_keys:
        methods.append(TailMethod(locate(source.path, hazard.files)))
    if study.records and (study.increments or study.states):
        methods.append(WeightsMethod(bool(study.records.weights)))
    if study.increments:
        question = Question(years, study.aging.aging() if study.aging else None)
        methods.append(IncrementsMethod(study.increments, question, bool(lives and lives.count)))
    if isinstance(case, AnalysisCase) and lives:
        methods += _simulations(source, case, site_hazard, lives)
        if case.structure.storey_heights:
            methods.append(StoreysMethod(years))
    if has_chain:
        methods.append(_chains(source, case, bool(lives and lives.count)))
    if hazard.aftershocks:
        methods.append(ClustersMethod())
    if any(each.occurrence for each in hazard.sources or ()):
        methods.append(MemoryMethod(years))
    if study.losses:
        methods.append(_losses(job, study.losses, lives))
    if samples := load_samples(source, case):
        methods.append(SamplesMethod(samples))
    if isinstance(case, AnalysisCase) and study.trains and study.records:
        catalogue = load_catalogue(case, site_hazard, study.trains, study.records, study.stochastic)
        other = study.trains.compared_structure
        buildings = {SHOCKS: case.building} | ({COMPARED: load_compared(source, other)} if other else {})
        methods.append(TrainsMethod(study.trains, catalogue, buildings, years, bool(hazard.aftershocks)))
    return methods


def life_settings(job: Job) -> LifeSettings:
    study, case = job.source.study, job.case
    assert isinstance(case, AnalysisCase)
    is_compiled = not job.failed_audit and bool(case.twin_runs or has_compiled_rule(case.structure))
    has_chain = bool(study.states and "sequences" in study.states.methods)
    # A life costs time and space for each storey. Importance sampling still makes the answer precise.
    usual = max(USUAL_LIVES // (len(case.structure.storey_heights) or 1), FEWEST_STICK_LIVES)
    count = study.lives(usual if is_compiled else USUAL_OPENSEES_LIVES * has_chain)
    return LifeSettings(count, study.simulation, study.lifetime.years, is_compiled)


def _simulations(
    source: StudyFile, case: AnalysisCase, site_hazard: SiteHazard, lives: LifeSettings
) -> Iterator[Method]:
    """The repair policy and the lives, which both run life cycles."""
    study, states = source.study, source.study.states
    if study.costs:
        plan = plan_lives(lives, case, site_hazard) if lives.count else None
        yield RepairMethod(_prices(source, study.costs, case), lives, plan, study.features)
    if lives.count:
        extensions = _extensions_of(study)
        plans = {
            each: plan_lives(lives, case, site_hazard, each)
            for each in (LifeExtensions(), *extensions.values())
        }
        shorter = f"lower {'states' if states else 'simulation'}.lives from {lives.count:,}"
        shorter += "" if states and "sequences" in states.methods else ", or set it to 0"
        yield LivesMethod(lives, plans, extensions, study.aging, source.hazard.has_memory, shorter)


def _prices(source: StudyFile, prices: Prices, case: AnalysisCase) -> Prices:
    """The study's [costs], with the onset of damage if that is past yield."""
    study, at_yield, collapse = source.study, case.structure.yield_displacement, case.demand.failure
    if prices.onset_m and (case.structure.storey_heights or prices.onset_m < at_yield):
        remedy = (
            "give structure.yield_drift"
            if case.structure.storey_heights
            else f"give at least {at_yield:.4g} m"
        )
        source.refuse(f"costs.onset_m is an oscillator's displacement past yield. Remove it, or {remedy}.")
    fit = None if case.structure.storey_heights else case.building.pushover
    later = fit.yield_and_ultimate[0] if fit and fit.early_yield else 0.0  # a hairline crack is not repaired
    start = max(prices.onset_m or (study.increments and study.increments.onset_m) or later, at_yield)
    if collapse <= start:
        key = study.states.limits_key if study.states else "drifts"
        source.refuse(
            f"[costs] measures damage from {start:.4g} m to collapse, but the last of states.{key} puts "
            f"collapse at {collapse:.4g} m. Raise that {'drift' if key == 'drifts' else 'limit'}."
        )
    return prices.model_copy(update={"onset_m": start if start > at_yield else None})


def _chains(source: StudyFile, case: AnalysisCase | ImportedCase, has_lives: bool) -> ChainsMethod:
    study, states, keys = source.study, source.study.states, source.study.chain_keys
    assert keys
    if source.hazard.has_memory and (keys.rate_factor or keys.capacity_factor) and not has_lives:
        remedy = "Those need the structure itself: remove it, or give aging as degradation"
        source.refuse(
            "beside a fault with memory, only simulated lives can take rate_factor or capacity_factor. "
            f"{remedy if study.is_imported else 'Give states.lives'}."
        )
    drifts = states.drifts if states else None
    settings = keys.settings_of(case.state_names, drifts, study.lifetime.years, source.hazard.event_rate)
    methods = states.methods if states else ["back_to_back"]
    return ChainsMethod(settings, states or BackToBackKeys(), methods, study.features)


def _losses(job: Job, table: LossesTable, lives: LifeSettings | None) -> LossesMethod:
    source, case, study = job.source, job.case, job.source.study
    if not (keys := study.chain_keys):
        source.refuse("[losses] gives a ratio to each damage state, and the study has none. Add [states].")
    if len(table.ratios) != len(names := case.state_names[1:]):
        source.refuse(
            f"losses.ratios has {counted(len(table.ratios), 'value')}. Give one for each state after the first: "
            f"{', '.join(names)}."
        )
    if table.discount_rate is None:
        rate = study.costs.discount_rate if study.costs else USUAL_DISCOUNT_RATE
        table = table.model_copy(update={"discount_rate": rate})
    years, simulated = study.lifetime.years, None
    # A changing rate is simulated as a change of clock, which would stretch the aftershock sequences too.
    is_stretched = keys.rate_factor and source.hazard.aftershocks
    if isinstance(case, AnalysisCase) and lives and lives.count >= FEWEST_LIVES and not is_stretched:
        extensions = LifeExtensions(keys.rate_factor, keys.capacity_factor)
        plan = plan_lives(lives, case, job.site_hazard, extensions)
        simulated = LossLives(plan, extensions, years, study.simulation.tilt)
    if study.states and "back_to_back" not in study.states.methods and not simulated:
        source.refuse(
            f"without back-to-back IDA, [losses] rests on simulated lives: {FEWEST_LIVES} or more, and not with both "
            'rate_factor and aftershocks. Add "back_to_back" to states.methods.'
        )
    known_rate = 1 / RETURN_PERIODS[0] if source.hazard.ground_type else math.inf  # Italy's grid starts there
    start = CurveStart(locate(source.path, source.hazard.files), known_rate)
    settings = keys.settings_of(case.state_names, None, years, None)
    return LossesMethod(table, settings, study.features, simulated, start, has_curves=not job.is_brief)


def _extensions_of(study: Study) -> dict[Criterion, LifeExtensions]:
    """By criterion, what the lives add to steady earthquakes.

    Summed damage has no states to degrade or to be repaired to, but the first. Its own aging no repair undoes.
    """
    if not (table := study.states):
        return {}
    found: dict[Criterion, LifeExtensions] = {
        "drift": LifeExtensions(table.rate_factor, table.capacity_factor, table.degradation, table.repair)
    }
    if study.aging:
        found["increments"] = LifeExtensions(table.rate_factor)
    elif study.increments:
        is_to_new = table.repair and not np.tril(table.repair, -1)[:, 1:].any()
        found["increments"] = replace(
            found["drift"], degradation=None, repair=table.repair if is_to_new else None
        )
    return {criterion: extensions for criterion, extensions in found.items() if extensions}
