"""Writes report.html, figures/ and tables/ for a site with no structure."""

from pathlib import Path
from typing import Any

from quakelife.analyses.site_hazard import SiteEvidence
from quakelife.charts.sources import source_charts
from quakelife.exports.tables import write_table
from quakelife.methods.memory.charts import occurrence_charts
from quakelife.report.page import write_page
from quakelife.study.reading import StudySource


def write_hazard_report(
    site: SiteEvidence, source: StudySource[Any], warnings: list[str], folder: Path
) -> None:
    memory = occurrence_charts(site.model, site.intensity, site.years) if site.has_memory else []
    charts = source_charts(site) + memory
    write_page(
        folder, "hazard_report.html", charts, {}, source=source, site=site, memory=memory, warnings=warnings
    )
    write_table(folder / "tables/hazard_curve.csv", site.levels)
    write_table(folder / "tables/hazard_spectra.csv", site.spectra)
