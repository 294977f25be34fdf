"""The report of a site with no structure."""

from pathlib import Path

import numpy as np

from quakelife.common.messages import collect_notices, pass_on, placed
from quakelife.responses.intensity import Intensity
from quakelife.responses.site_summary import Mainshock, SiteSummary, summarise_site
from quakelife.store.publication import REPORT, listed_staging
from quakelife.study.reading import StudyFile


def site_intensity(file: StudyFile) -> Intensity:
    """The measure that a study with no structure names."""
    table = file.study.intensity
    return table.intensity(file.path, None, None) if table else Intensity((file.hazard.period(),))


def report_site(
    file: StudyFile,
    intensity: Intensity,
    folder: Path | None,
    mainshock: Mainshock | None = None,
) -> SiteSummary:
    """Writes report.html, figures/ and tables/ for a study that has sources."""
    study = file.study
    with collect_notices() as warnings:
        site = file.hazard.model(file.path, float(np.median(intensity.periods)))
        if site is None:
            file.refuse(
                f"the study has a curve and no structure to analyse. Add [structure], [records] and "
                f"[increments] or [states]; or, to see the curve, use the command: quakelife hazard {file.path}"
            )
        with placed(file.path):
            site.ground_motion.check_period(intensity.periods)
        results = summarise_site(site, intensity, study.lifetime.years, file.hazard.levels_g, mainshock)
    pass_on(warnings)
    if not folder:
        return results
    with listed_staging(folder, "a hazard report", [REPORT, "tables/hazard_spectra.csv"]) as stage:
        from quakelife.report.writing import write_hazard_report

        write_hazard_report(results, file, [notice.text for notice in warnings], stage)
    return results
