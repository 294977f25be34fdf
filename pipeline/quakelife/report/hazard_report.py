"""Writes report.html, figures/ and tables/ for a site with no structure."""

from collections.abc import Sequence
from pathlib import Path

from quakelife.analyses.site_hazard import SiteEvidence
from quakelife.charts.sources import source_charts
from quakelife.exports.tables import write_table
from quakelife.methods.memory.charts import occurrence_charts
from quakelife.report.page import write_page


def write_hazard_report(
    site: SiteEvidence, name: str, description: str | None, warnings: Sequence[str], folder: Path
) -> None:
    memory = occurrence_charts(site.model, site.intensity, site.years) if site.has_memory else []
    about = {
        "kind": "Seismic hazard from sources",
        "name": name,
        "description": description,
        "warnings": warnings,
    }
    charts, names = source_charts(site) + memory, [chart.name for chart in memory]
    write_page(folder, "hazard_report.html", charts, {}, site=site, memory_charts=names, **about)
    write_table(folder / "tables/hazard_curve.csv", site.levels)
    write_table(folder / "tables/hazard_spectra.csv", site.spectra)
