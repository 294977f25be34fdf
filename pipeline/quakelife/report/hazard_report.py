"""Writes report.html, figures/ and tables/ for a site with no structure."""

from pathlib import Path

from quakelife.exports.tables import write_table
from quakelife.methods.memory.charts import occurrence_charts
from quakelife.plotting.sources import source_charts
from quakelife.report.page import write_page
from quakelife.responses.site_summary import SiteSummary
from quakelife.study.reading import StudyFile


def write_hazard_report(site: SiteSummary, source: StudyFile, warnings: list[str], folder: Path) -> None:
    memory = occurrence_charts(site.model, site.intensity, site.years) if site.has_memory else []
    charts = source_charts(site) + memory
    write_page(
        folder, "hazard_report.html", charts, {}, source=source, site=site, memory=memory, warnings=warnings
    )
    write_table(folder / "tables/hazard_curve.csv", site.levels)
    write_table(folder / "tables/hazard_spectra.csv", site.spectra)
