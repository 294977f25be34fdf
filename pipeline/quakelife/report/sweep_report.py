"""Writes report.html, figures/ and tables/ for a sweep."""

from pathlib import Path

from quakelife.report.charts.sweep import sweep_charts
from quakelife.report.page import write_page
from quakelife.report.sweep_findings import MOST_PANELS, SweepFindings


def write_sweep_report(
    findings: SweepFindings, name: str, description: str | None, years: float, folder: Path
) -> None:
    about = {
        "kind": "A sweep over structures and sites",
        "name": name,
        "description": description,
        "years": years,
    }
    tables = {"best_designs": findings.best} if findings.best else {}
    write_page(
        folder,
        "sweep_report.html",
        sweep_charts(findings),
        tables,
        findings=findings,
        MOST_PANELS=MOST_PANELS,
        **about,
    )
