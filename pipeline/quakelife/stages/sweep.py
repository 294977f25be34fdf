"""A sweep, from its study to its results folder. The user's files are read here, and never by a worker."""

import csv
import shutil
from collections.abc import Collection, Iterator
from dataclasses import asdict, replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path

import numpy as np

from quakelife.common.arrays import Row
from quakelife.common.messages import (
    InputError,
    Notice,
    QuakelifeError,
    collect_notices,
    listed,
    notify,
    pass_on,
)
from quakelife.common.progress import Progress, unwatched
from quakelife.common.random import uniform
from quakelife.engines.audit import Audit
from quakelife.engines.pool import Pool
from quakelife.engines.rules import has_compiled_rule
from quakelife.exports.tables import cell_text
from quakelife.hazard.exported_tree import BRANCHES_FOUND
from quakelife.report.sweep_summary import SweepSummary
from quakelife.report.sweep_warnings import Warned
from quakelife.responses.intensity import Intensity, what_it_is_for
from quakelife.responses.site_hazard import SiteHazard
from quakelife.stages.plan import warn_of_suite
from quakelife.stages.sweep_columns import columns_of
from quakelife.stages.sweep_designs import Design, Shared, SweepJournal, reason, run_designs, warnings_of
from quakelife.stages.sweep_export import ClassExport, is_exported
from quakelife.store.publication import CHECKPOINTS, OPENQUAKE, REPORT, SWEEP, SWEEP_WARNINGS, listed_staging
from quakelife.study.checks import warn_of_unused
from quakelife.study.hazard import HazardTable
from quakelife.study.reading import StudyFile
from quakelife.study.schema import Study
from quakelife.study.site import follows, hazard_of, target_of
from quakelife.study.structure import load_building
from quakelife.study.sweep import Sweep
from quakelife.study.sweep_classes import LIMIT_COLUMNS
from quakelife.study.sweep_csv import Cells
from quakelife.study.sweep_settings import SWEPT
from quakelife.study.sweep_sites import SweepSite, load_sites

UNFINISHED = "sweep-unfinished.csv"
STRUCTURES_PER_TASK, ROWS_PER_TASK = 16, 64


def run_sweep(
    sweep: Sweep, folder: Path, pool: Pool, engine: str = "auto", progress: Progress = unwatched
) -> SweepSummary:
    """Calibrate every row and write the folder.

    Rows go to the disk as they come, so an interrupted sweep leaves those that it had, and goes on from them.
    """
    signs = [REPORT, SWEEP, SWEEP_WARNINGS, *[OPENQUAKE] * bool(sweep.classes)]
    with listed_staging(folder, "a sweep", signs) as stage:
        summary = _run_rows(sweep, folder, stage, pool, engine, progress)
        from quakelife.report.sweep_report import write_sweep_report  # computing loads no matplotlib

        write_sweep_report(summary, sweep.source, stage)
        shutil.copyfile(folder / UNFINISHED, stage / SWEEP)
    (folder / UNFINISHED).unlink(missing_ok=True)
    if summary.failed == summary.rows:
        raise QuakelifeError(
            f"Every case failed; {folder / SWEEP} says why. The first: {summary.failures[0]['error']}"
        )
    return summary


def _run_rows(
    sweep: Sweep, folder: Path, stage: Path, pool: Pool, engine: str, progress: Progress
) -> SweepSummary:
    with collect_notices() as notices:
        source = sweep.of_rows()
        warn_of_unused(source.study)
        study, sites, records = source.study, load_sites(sweep), source.study.load_records(source.path)
        warn_of_suite(source, records)
        _check_targets(source, sites)
        maker = _DesignMaker(replace(sweep, source=source), sites)
    pass_on(notices)
    count, common = sum(1 for _ in sweep.designs()), warnings_of(notices)
    luck = uniform(study.seed, "sweep audit", 0, np.arange(count))
    audited = set(np.argsort(luck, kind="stable")[: sweep.table.audited].tolist())
    designs = (maker.design(index, cells, index in audited) for index, cells in enumerate(sweep.designs()))
    size = max(1, min(ROWS_PER_TASK // len(sites), STRUCTURES_PER_TASK, count // (4 * pool.jobs)))

    columns, export = columns_of(sweep, study, sites), ClassExport(study) if is_exported(study) else None
    keys = [key for key in sweep.keys if key in SWEPT and not sweep.classes]
    summary = SweepSummary([site.name for site in sites], keys, columns, count, bool(sweep.classes))
    summary.is_damage_free = bool(study.costs and study.costs.yearly_per_damage is None)
    components = (source.changed(hazard=site.tables[0]).study.component for site in sites)
    summary.what_it_is_for = what_it_is_for(source.structure.directions, *components)
    advance, audit, disagreed = progress("Structures", count), Audit(), False
    (folder / CHECKPOINTS).mkdir(exist_ok=True)
    with (
        (folder / UNFINISHED).open(
            "w", buffering=1, encoding="utf-8", errors="backslashreplace", newline=""
        ) as file,
        (folder / CHECKPOINTS / "sweep").open("a+b") as saved,
    ):
        shared = Shared(source, records, engine)
        writer, journal = csv.writer(file), SweepJournal(saved, shared)
        writer.writerow(columns)
        for done in pool.map(run_designs, shared, _tasks(map(journal.resumed, designs), size)):
            for design in done:
                journal.save(design)
                audit, disagreed = audit + design.audit, disagreed or design.audit_failed
                for site, row in enumerate(_finished(row, common) for row in design.rows):
                    writer.writerow(cell_text(row.get(column)) for column in columns)
                    summary.add(site, row)
                if export:
                    export.add(design.rows, design.function, design.structure and design.structure[2])
            advance(len(done))
    summary.audit, summary.means = asdict(audit), _means(study, maker.has_branches)
    with collect_notices() as of_rows:
        if export and not disagreed:
            summary.exported = export.write(stage)
        elif sweep.classes:
            why = (
                "a class failed its audit" if export else 'they need [states], with the method "back_to_back"'
            )
            notify("export.left_out", f"There are no files for OpenQuake: {why}.")
        summary.warn_of_rows(engine, disagreed)
    summary.notices = notices + maker.of_branches[:1] + of_rows
    of_all = [notice for notice in summary.notices if notice.code != "model.row_warnings"]
    summary.of_rows.write(stage / SWEEP_WARNINGS, warnings_of(of_all))
    return summary


class _DesignMaker:
    def __init__(self, sweep: Sweep, sites: list[SweepSite]) -> None:
        self._sweep, self._sites = sweep, sites
        self._intensity_at = lru_cache(maxsize=256)(
            partial(sweep.source.study.load_intensity, sweep.source.path)
        )
        self._of_study = (
            None if sweep.classes else self._intensity_at(load_building(sweep.source).structure.period)
        )
        self.of_branches: list[Notice] = []
        """The notices that a site has branches, which need no word in every row."""
        self.has_branches = False
        self._hazards_at = lru_cache(maxsize=256)(self._read_hazards)

    def design(self, index: int, cells: Cells, is_audited: bool) -> Design:
        row: Row = {"case": index + 1, **cells}
        design = Design([], is_audited)
        with collect_notices() as notices:
            try:
                tables = self._sweep.tables(cells)
                source = self._sweep.source.changed(**tables)
                table, building = source.structure, load_building(source)
                structure = building.structure
                if not has_compiled_rule(structure):
                    raise InputError(
                        "No compiled rule matches this structure. Run it alone, with quakelife run."
                    )
                row |= {key: self._sweep.value_in(table, key) for key in cells if key in SWEPT} | {
                    "period_s": structure.period,
                    "yield_acceleration_g": structure.yield_acceleration_g,
                    "yield_displacement_m": structure.yield_displacement,
                    "initial_cost": self._sweep.initial_cost(cells, structure.yield_acceleration_g),
                }
                if source.study.states:
                    demand = source.study.states.states(building)
                    row["limits_in"] = demand.words + demand.in_unit
                    row |= zip(LIMIT_COLUMNS["limits"], demand.limits, strict=False)
                design.structure = tables, building, self._intensity_at(structure.period)
            except Exception as error:
                row["error"] = reason(error)
        design.rows = [
            row
            | {"site": site.name, "warnings": warnings_of(notices)}
            | dict(zip(("lon", "lat"), site.lon_lat or (), strict=False))
            for site in self._sites
        ]
        if design.structure:
            is_equal = (records := self._sweep.source.study.records) and records.weights == "equal"
            hazards = self._hazards_at(design.structure[2], None if is_equal else structure.period)
            for site, (hazard, warnings) in enumerate(hazards):
                design.rows[site]["warnings"] += warnings
                if isinstance(hazard, str):
                    design.rows[site]["error"] = hazard
                else:
                    design.hazards[site] = hazard
        return design

    def _read_hazards(
        self, intensity: Intensity, period: float | None
    ) -> list[tuple[tuple[HazardTable, SiteHazard] | str, list[Warned]]]:
        """For each site, its hazard or the reason that it has none, and any warnings."""
        found = []
        for site in self._sites:
            with collect_notices() as notices:
                try:
                    hazard: tuple[HazardTable, SiteHazard] | str = self._hazard(site, intensity, period)
                except Exception as error:
                    hazard = reason(error)
            self.of_branches += [notice for notice in notices if notice.code == BRANCHES_FOUND]
            found.append(
                (hazard, warnings_of([notice for notice in notices if notice.code != BRANCHES_FOUND]))
            )
        return found

    def _hazard(
        self, site: SweepSite, intensity: Intensity, period: float | None
    ) -> tuple[HazardTable, SiteHazard]:
        table, found = site.at(intensity, intensity if self._sweep.source.study.intensity else self._of_study)
        source = self._sweep.source.changed(hazard=table)
        records, curves = source.study.records, site.curves() if period else {}
        # Shapes that weigh no records still widen the intervals.
        has_shapes = records and (
            source.study.bootstrap.resamples or follows(records, target_of(table, curves))
        )
        hazard = hazard_of(source, intensity, site.models, found, curves, period if has_shapes else None)
        self.has_branches |= bool(hazard.branches)
        if hazard.site and (hazard.site.aftershocks or any(hazard.site.occurrences)):
            return table, hazard
        return table, hazard.without("site", "scenarios")  # the curve says all, and is quicker to send


def _check_targets(source: StudyFile, sites: list[SweepSite]) -> None:
    causes = [
        str(cause) for site in sites if (cause := site.tables[0].scenario or site.tables[0].disaggregation)
    ]
    if causes and source.study.records and source.study.records.weights == "equal":
        notify(
            "unused.key", 'A scenario or a disaggregation is not used: in a sweep it is for weights = "site".'
        )
    elif len(set(causes)) < len(causes):
        notify(
            "hazard.other_site",
            "Several sites have the same scenario. If their earthquakes differ, give each its own.",
        )


def _means(study: Study, has_branches: bool) -> str:
    """What the rows' values are the mean of."""
    uncertain = listed([*study.uncertainty.dispersions]) if study.uncertainty else ""
    parts = [f"structures with uncertain {uncertain}, whose medians are the row's"] * bool(uncertain)
    parts += ["the branches of any site that has them"] * has_branches
    costs = " Costs are for the mean hazard curve." * bool(study.costs)
    return f"Failure probabilities and rates are means over {', and over '.join(parts)}.{costs}" * bool(parts)


def _tasks(designs: Iterator[Design], size: int) -> Iterator[list[Design]]:
    while task := list(islice(designs, size)):
        yield task


def _finished(row: Row, common: Collection[Warned]) -> Row:
    losses = row.get("present_value", row.get("loss_present_value"))
    if losses is not None and row["initial_cost"] is not None:
        row["total_cost"] = row["initial_cost"] + losses
    return row | {"warnings": [(code, text) for code, text in row["warnings"] if (code, text) not in common]}
