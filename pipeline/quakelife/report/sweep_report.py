"""Writes report.html, figures/ and tables/ for a sweep."""

from pathlib import Path

from quakelife.report.charts.sweep import sweep_charts
from quakelife.report.page import write_page
from quakelife.report.sweep_summary import MOST_PANELS, SweepSummary
from quakelife.study.reading import StudyFile


def write_sweep_report(summary: SweepSummary, source: StudyFile, folder: Path) -> None:
    charts, tables = sweep_charts(summary), {"best_designs": summary.best} if summary.best else {}
    write_page(folder, "sweep_report.html", charts, tables, source=source, summary=summary, MOST=MOST_PANELS)
