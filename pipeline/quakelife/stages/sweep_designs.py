"""A sweep's structures: each is analysed once, calibrated for every site, and saved so that a killed sweep goes on."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from hashlib import sha256
from importlib.metadata import version
from threading import Lock
from typing import Any, BinaryIO

from quakelife.common.arrays import Row
from quakelife.common.digest import cache_key, digest
from quakelife.common.messages import Notice, QuakelifeError, by_effect, collect_notices
from quakelife.engines.audit import Audit, AuditError
from quakelife.hazard.ground_motion.model import Component
from quakelife.records.record import Record
from quakelife.report.sweep_warnings import Warned
from quakelife.responses.intensity import Intensity
from quakelife.responses.runner import AnalysisRunner
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.site_weights.weighting import Weighting
from quakelife.responses.source import AnalysedResponses
from quakelife.stages.calibrate import calibrate
from quakelife.stages.plan import Job
from quakelife.stages.setup import Setup
from quakelife.stages.sweep_columns import row_of
from quakelife.stages.sweep_export import AtSite, function_of, is_exported
from quakelife.structures.building import Building
from quakelife.study.checks import faults_of_uncertainty
from quakelife.study.hazard import HazardTable
from quakelife.study.reading import StudyFile
from quakelife.study.structure import for_records, make_case


@dataclass(frozen=True, eq=False)
class Shared:
    source: StudyFile
    records: Sequence[Record]
    engine: str


@dataclass
class Design:
    """One structure. `rows` has a row for each site, and `hazards` an entry for each that is still to be done."""

    rows: list[Row]
    is_audited: bool
    structure: tuple[dict[str, Any], Building, Intensity] | None = None
    """With the tables in which it differs from the study."""
    hazards: dict[int, tuple[HazardTable, SiteHazard]] = field(default_factory=dict)
    audit: Audit = field(default_factory=Audit)
    audit_failed: bool = False
    key: str = ""
    """Under which it is saved when done."""
    function: dict[str, Any] | None = None
    """Of a class, for OpenQuake."""


class _SiteResponses(AnalysedResponses):
    """The responses for one of the sites, which all share what the records' shapes say of the structure."""

    def __init__(self, runner: AnalysisRunner, weightings: dict[tuple[float, ...], Weighting]) -> None:
        super().__init__(runner)
        self._weightings = weightings

    def weighted(self, site_hazard: SiteHazard) -> SiteHazard:
        assert site_hazard.shapes
        if (periods := site_hazard.shapes.periods) not in self._weightings:
            self._weightings[periods] = Weighting.of(self.case, self.ida, periods)
        shared = self._weightings[periods]
        return replace(
            site_hazard, weighting=shared.counted(shared.counts)
        )  # a copy, to hold this site's shares


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, QuakelifeError) else f"Unexpected {type(error).__name__}: {error}"


def warnings_of(notices: Sequence[Notice]) -> list[Warned]:
    return [(notice.code, notice.text) for notice in by_effect(notices)]


def run_designs(shared: Shared, designs: list[Design]) -> list[Design]:
    for design in designs:
        try:
            if design.structure and design.hazards:
                _run_design(shared, design, *design.structure)
        except Exception as error:
            design.audit_failed = isinstance(error, AuditError)
            for site in design.hazards:
                design.rows[site].setdefault("error", reason(error))
        design.hazards = {}  # no need to carry them back
    return designs


def _run_design(
    shared: Shared, design: Design, tables: dict[str, Any], building: Building, intensity: Intensity
) -> None:
    """Fill a structure's rows. Sites whose hazard is in one component share their analyses."""
    groups = defaultdict[Component, dict[int, StudyFile]](dict)
    for site, (table, _) in design.hazards.items():
        source = shared.source.changed(**tables, hazard=table)
        groups[source.study.component][site] = source
    at_sites: dict[int, AtSite] = {}
    for component, sources in groups.items():
        study, hazards = shared.source.study, [design.hazards[site][1] for site in sources]
        with collect_notices() as notices:
            case = make_case(
                next(iter(sources.values())),
                building,
                replace(intensity, component=component),
                shared.records,
                highest_g=max(each.curve.sa_g.max(initial=0) for each in hazards),
                # Site weights, lives and realizations ask how each record fails the structure, however rare that is.
                ends_there=not (
                    study.lives()
                    or study.uncertainty
                    or any(each.shapes or each.branches for each in hazards)
                ),
            )
        rows, weightings = {}, dict[tuple[float, ...], Weighting]()
        with Setup(shared.engine, 1, announces=False).runner(case, study.seed) as runner:
            if not design.is_audited:
                runner.chosen = replace(runner.chosen, engine=runner.chosen.bare)
            for site, source in sources.items():
                job = Job(source, case, for_records(design.hazards[site][1], case), notices, is_brief=True)
                rows[site], at_site = _row(job, _SiteResponses(runner, weightings))
                at_sites |= {site: at_site} if at_site else {}
            design.audit = sum(runner.finish_audits().values(), design.audit)
        for site, row in rows.items():
            design.rows[site] |= row | {"warnings": design.rows[site]["warnings"] + row["warnings"]}
    if at_sites:
        design.function = function_of(at_sites, design.rows, shared.source.study.losses)


def _row(job: Job, source: AnalysedResponses) -> tuple[Row, AtSite | None]:
    at_site = None
    with collect_notices() as notices:
        try:
            for fault in faults_of_uncertainty(job.source.study):  # a row has its own model and site
                job.source.refuse(fault)
            row = row_of(results := calibrate(job.planned(), source))
            at_site = AtSite.of(results) if is_exported(job.source.study) else None
        except AuditError:
            raise
        except Exception as error:
            row = {"error": reason(error)}
    if not job.source.study.lives():  # which is a sweep's default, and needs no word in every row
        notices = [notice for notice in notices if notice.code != "model.few_lives"]
    return row | {"warnings": warnings_of(notices)}, at_site


class SweepJournal:
    """The finished structures, each a line of JSON. Only their places in the file are kept in memory."""

    def __init__(self, file: BinaryIO, shared: Shared) -> None:
        study = shared.source.study.model_dump_json(exclude={"name", "description", "sweep"})
        records = [record.digest for record in shared.records]
        self._file, self._common = file, digest(version("quakelife"), shared.engine, study, records)
        self._lock = Lock()  # joblib asks for designs on a thread of its own
        self._places, place = {}, file.seek(0)
        for line in file:
            key, _, content = line.partition(b" ")
            if key[32:] == sha256(content).hexdigest()[:16].encode():  # a kill may cut the last line short
                self._places[key[:32].decode()] = place
            place += len(line)
        file.write(b"\n")

    def resumed(self, design: Design) -> Design:
        """The design with its results, if they were saved from the very same inputs."""
        if not design.structure:
            return design
        tables, building, intensity = design.structure
        sites = [
            (table.model_dump_json(), hazard.without("site")) for table, hazard in design.hazards.values()
        ]
        own = [table.model_dump_json() for table in tables.values()]
        inputs = (own, building.structure, intensity, sites, json.dumps(design.rows))
        key = cache_key(self._common, *inputs, design.is_audited)[:32]
        if key not in self._places:
            return replace(design, key=key)
        with self._lock:
            self._file.seek(self._places[key])
            rows, audit, function = json.loads(self._file.readline().partition(b" ")[2])
        return replace(design, rows=rows, hazards={}, audit=Audit(*audit), function=function)

    def save(self, design: Design) -> None:
        """Save a design, unless it failed: the cause may have passed by the next time."""
        if design.key and not all("error" in row for row in design.rows):
            content = json.dumps([design.rows, astuple(design.audit), design.function]).encode() + b"\n"
            with self._lock:
                self._file.write(f"{design.key}{sha256(content).hexdigest()[:16]} ".encode() + content)
                self._file.flush()
