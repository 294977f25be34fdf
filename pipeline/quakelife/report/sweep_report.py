"""Writes report.html, figures/ and tables/ for a sweep."""

from pathlib import Path

from quakelife.report.charts.sweep import sweep_charts
from quakelife.report.page import write_page
from quakelife.report.sweep_findings import MOST_PANELS, SweepFindings
from quakelife.study.reading import StudyFile


def write_sweep_report(findings: SweepFindings, source: StudyFile, folder: Path) -> None:
    charts, tables = sweep_charts(findings), {"best_designs": findings.best} if findings.best else {}
    write_page(
        folder, "sweep_report.html", charts, tables, source=source, findings=findings, MOST=MOST_PANELS
    )
