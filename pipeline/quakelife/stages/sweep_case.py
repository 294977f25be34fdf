"""A sweep's task: a few structures, each analysed once and calibrated for every site. It reads no file."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from quakelife.analyses.back_to_back import run_back_to_back
from quakelife.analyses.damaged import DamagedRuns, run_damaged
from quakelife.analyses.hunt_and_fill import hunt_and_fill
from quakelife.analyses.ida import Ida, ida_levels, run_ida
from quakelife.calibration.costs import present_values
from quakelife.calibration.entries.features import present
from quakelife.calibration.fragility import Fragilities, FragilityData, hazard_cells
from quakelife.calibration.increments import fit_increments
from quakelife.calibration.omissions import in_words
from quakelife.calibration.shock_damage import DamageCurves, ShockDamage
from quakelife.calibration.wording import warn_if_curve_ends_early, warn_of_stronger_states
from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError, QuakelifeError
from quakelife.common.notices import collect_notices, notify
from quakelife.engines.audit import Audit
from quakelife.engines.responses import Status
from quakelife.hazard.curve import HazardCurve
from quakelife.records.record import Record
from quakelife.records.spectra import spectral_acceleration
from quakelife.reliability.damage import EmpiricalDamage
from quakelife.reliability.increments import IncrementModel
from quakelife.stages.engine import choose_engine
from quakelife.study.building import Building, failure_displacements
from quakelife.study.hazard import HazardTable
from quakelife.study.inputs import check_reach
from quakelife.study.reading import StudyFile
from quakelife.study.schema import Study

Row = dict[str, Any]

_MODELS = (
    "empirical",
    "gamma",
    "inverse_gaussian",
    "exponential",
    "gamma_censored",
    "inverse_gaussian_censored",
)
_PARAMETERS = (
    *("damaging_rate", "mean", "variance", "reaching_capacity", "exponential_rate"),
    *(f"gamma{fit}_{name}" for fit in ("", "_censored") for name in ("shape", "rate")),
    *(f"inverse_gaussian{fit}_{name}" for fit in ("", "_censored") for name in ("mean", "shape")),
)


@dataclass(frozen=True, eq=False)
class Shared:
    source: StudyFile
    records: Sequence[Record]
    engine: str


@dataclass
class Case:
    """One structure. `rows` has a row for each site, and `hazards` an entry for each that is still to be done."""

    rows: list[Row]
    is_audited: bool
    building: Building | None = None
    hazards: dict[int, tuple[HazardTable, HazardCurve]] = field(default_factory=dict)
    audit: Audit = field(default_factory=Audit)
    audit_failed: bool = False


def result_columns(study: Study) -> list[str]:
    columns: list[str] = []
    if study.increments:
        columns += [*(f"failure_{name}" for name in _MODELS), "failure_if_all_beyond_fail", *_PARAMETERS]
    if study.states:
        columns += ["failure_back_to_back", "mean_life_back_to_back_years", *_rate_columns(study)]
    if study.costs:
        columns += ["best_threshold", "present_value"]
    return columns


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, QuakelifeError) else f"Unexpected {type(error).__name__}: {error}"


def run_cases(shared: Shared, cases: list[Case]) -> list[Case]:
    @cache
    def spectrum(period: float, damping: float) -> FloatArray:
        return np.array([spectral_acceleration(record, period, damping) for record in shared.records])

    for case in cases:
        try:
            if case.building and case.hazards:
                _run_case(case, _Analyses(shared, case.building, spectrum))
        except Exception as error:
            for site in case.hazards:
                case.rows[site].setdefault("error", reason(error))
        case.hazards = {}  # no need to carry them back
    return cases


def _run_case(case: Case, analyses: "_Analyses") -> None:
    analyses.highest_g = max(curve.sa_g.max(initial=0) for _, curve in case.hazards.values())
    results = {}
    for site, (table, hazard) in case.hazards.items():
        with collect_notices() as notices:
            try:
                results[site] = analyses.calibrate(table, hazard)
            except Exception as error:
                results[site] = {"error": reason(error)}
        case.rows[site]["warnings"] += notices
    if case.is_audited:
        case.audit_failed = True
        case.audit = analyses.chosen.take_audit()()
        case.audit_failed = False
    for site, result in results.items():
        case.rows[site] |= result


class _Analyses:
    """Each runs when the first site needs it."""

    highest_g = 0.0

    def __init__(
        self, shared: Shared, building: Building, spectrum: Callable[[float, float], FloatArray]
    ) -> None:
        self.source, self.study = shared.source, shared.source.study
        self.structure = structure = building.structure
        *_, self.collapse = failure_displacements(self.source, building).values()
        if building.pushover:
            building.pushover.check_reach(self.collapse)
        self.record_sa_g = spectrum(structure.period, 0.05)
        own_sa_g = spectrum(structure.period, structure.damping)
        self.yield_sa_g = structure.yield_acceleration_g * self.record_sa_g / own_sa_g
        drifts = self.study.states.drifts if self.study.states else []
        self.thresholds = tuple(drift * (structure.height or 0) for drift in drifts)
        self.chosen = choose_engine(shared.engine, structure, shared.records, 1, self.study.seed)

    def calibrate(self, table: HazardTable, hazard: HazardCurve) -> Row:
        study, lowest = self.study, float(self.yield_sa_g.min())
        damaging = lowest * min([1.0, *(u / self.structure.yield_displacement for u in self.thresholds)])
        here = StudyFile(self.source.path, study.model_copy(update={"hazard": table}))
        check_reach(here, hazard, damaging, lowest if study.increments else damaging)
        _warn_of_omissions(here.study)
        row = self._increments(hazard) if study.increments else {}
        if study.states:
            row |= self._chain(hazard)
        if study.costs:
            costs = present_values(self._damaged, hazard, study.costs)
            row |= {"best_threshold": costs.best_threshold, "present_value": float(min(costs.present_value))}
        return row

    @cached_property
    def _ida(self) -> Ida:
        engine, table = self.chosen.engine, self.study.ida
        if table.method == "hunt_and_fill":
            ida = hunt_and_fill(
                engine, self.record_sa_g, self.yield_sa_g, self.collapse, table.runs_per_record
            )
        else:
            # The levels past every site's curve would change nothing.
            levels = ida_levels(self.yield_sa_g.min(), self.highest_g, table.levels_per_doubling)
            ida = run_ida(engine, self.record_sa_g, levels[: np.searchsorted(levels, self.highest_g) + 2])
        return Ida(self.record_sa_g, ida.responses, self.collapse)

    @cached_property
    def _curves(self) -> DamageCurves:
        assert self.study.increments
        capacity = self.study.increments.ductility_capacity
        return DamageCurves.from_ida(self._ida, self.structure.yield_displacement, capacity)

    @cached_property
    def _fragilities(self) -> Fragilities:
        table, count = self.study.states, len(self.record_sa_g)
        assert table
        plan = table.plan(self.thresholds, self.structure.yield_acceleration_g, count, self.study.seed)
        analysis = run_back_to_back(self.chosen.engine, self.record_sa_g, plan)
        names = table.settings(1.0, None).states
        for state in set(range(len(names) - 1)).difference(analysis.curves.initial_state.tolist()):
            raise InputError(
                f"No record leaves the structure in {names[state]}. Widen that state in states.drifts, or remove it."
            )
        return FragilityData(analysis, len(names)).fit(np.ones(count))

    @cached_property
    def _damaged(self) -> DamagedRuns:
        return run_damaged(
            self.chosen.engine, self.structure, self.record_sa_g, self.collapse, self.study.seed
        )

    def _increments(self, hazard: HazardCurve) -> Row:
        study, years = self.study, self.study.lifetime.years
        assert study.increments
        aging = study.aging.aging() if study.aging else None
        shock = ShockDamage.on_site(self._curves, hazard, study.increments.given_intensity)
        increments = fit_increments(*shock.points())
        models = increments.models(aging)
        row: Row = {f"failure_{name}": float(models[name].failure_probability(years)) for name in _MODELS}
        for key, value in increments.model_dump(exclude={"empirical", "ductility_capacity"}).items():
            row |= (
                {f"{key}_{name}": value[name] for name in value} if isinstance(value, dict) else {key: value}
            )

        shock.damage[:, -1] = np.maximum(shock.damage[:, -1], 1.0)
        damage, rate = shock.points()
        worst = IncrementModel(rate.sum(), EmpiricalDamage.from_points(damage, rate / rate.sum()), aging)
        row["failure_if_all_beyond_fail"] = at_worst = float(worst.failure_probability(years))
        warn_if_curve_ends_early("increments", hazard.sa_g[-1], row["failure_empirical"], at_worst)
        responses = self._ida.responses
        if (
            study.ida.method == "hunt_and_fill"
            or (responses.lost | (responses.status == Status.UNSTABLE)).any()
        ):
            notify(
                "The IDA does not follow the structure far past collapse: prefer the empirical or a censored fit."
            )
        return row

    def _chain(self, hazard: HazardCurve) -> Row:
        assert self.study.states
        years, fragilities = self.study.lifetime.years, self._fragilities
        chain = self.study.states.settings(years, None).chain(
            partial(fragilities.rates, *hazard_cells(hazard))
        )
        pairs = np.triu_indices(len(chain.rates), 1)
        warn_of_stronger_states(chain.states, fragilities.median_g)
        if np.isinf(fragilities.median_g[pairs]).any():
            notify(
                "No record made one of the chain's transitions at any intensity tried, so its rate is zero."
            )
        return {
            "failure_back_to_back": float(chain.failure_probability(years)),
            "mean_life_back_to_back_years": life if math.isfinite(life := chain.mean_life()) else None,
            **dict(zip(_rate_columns(self.study), chain.rates[pairs].tolist(), strict=True)),
        }


def _warn_of_omissions(study: Study) -> None:
    for subject, table, includes in (
        ("increment models leave", study.increments, present(aging=study.aging)),
        ("chain leaves", study.states, study.states.extensions if study.states else present()),
        ("costs leave", study.costs, present()),
    ):
        if table and study.features - includes:
            notify(f"The {subject} out {in_words(study.features - includes)}.")


def _rate_columns(study: Study) -> list[str]:
    count = len(study.states.drifts) + 1 if study.states else 0
    return [f"rate_{start}_to_{end}" for start in range(count) for end in range(start + 1, count)]
