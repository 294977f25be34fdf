"""What imported results say of the new structure, which without a chain is all that they say."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from quakelife.common.messages import LARGE, notify
from quakelife.methods.chains.method import listed_fragilities, warn_of_fragilities
from quakelife.methods.imported.entry import SINGLE_SHOCK, Imported
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.responses.fragility import Fragilities, FragilityFit
from quakelife.responses.imported.case import GivenResults
from quakelife.responses.site_hazard import SiteHazard, hazard_cells
from quakelife.responses.source import ResponseSource


@dataclass(frozen=True, eq=False)
class ImportedFit(Fit):
    imported: Imported
    given: GivenResults
    fragilities: Fragilities

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section:
        from quakelife.methods.imported.charts import imported_charts

        charts = imported_charts(self.given, self.fragilities, source.case.intensity)
        return Section("imported", "the imported results", charts, opens=True)


@dataclass
class ImportedMethod(Method):
    given: GivenResults
    years: float

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> ImportedFit:
        given, (sa_g, rate) = self.given, hazard_cells(site_hazard.curve)
        fitted, stands_in = given.fit(site_hazard), bool(source.case.state_names) and not given.has_damaged
        reached = np.flatnonzero(np.isfinite(fitted.median_g[0]))

        def values(resample: SiteHazard) -> dict[str, float]:
            curves = given.fit(resample)
            rates = (curves.ordered(sa_g)[0, 1:] @ rate).tolist()
            found = {f"imported.rates.{number}": value for number, value in enumerate(rates)}
            for key in ("median_g", "dispersion"):
                row = getattr(curves, key)[0, reached]
                found |= {f"imported.fragilities.{number}.{key}": value for number, value in enumerate(row)}
            if stands_in:
                found[f"failure_probability.{SINGLE_SHOCK.key}"] = -math.expm1(-self.years * rates[-1])
            return found

        described = given.described(site_hazard.curve)
        if not given.has_chain:
            warn_of_fragilities(site_hazard.curve, fitted, given.names, None, initial_states=1)
        if stands_in:
            described["sentence"] += (
                " Nothing is known of the damaged structure, so the answer by states counts one shock alone. It "
                "leaves out damage that adds up, which can only add to it."
            )
            notify(
                "model.leaves_out",
                f"{given.path.name} has nothing on a damaged structure, so there is no chain of damage states. It "
                "gives only the chance that one shock alone fails the new structure. Damage that adds up is left "
                "out, and can only add to that chance: give results from each damaged state to count it.",
                LARGE,
            )
        entry = Imported(
            **described,
            states=list(given.names),
            fragilities=listed_fragilities(FragilityFit(given, fitted), given.names)[: len(reached)],
            rates=(fitted.ordered(sa_g)[0, 1:] @ rate).tolist(),
            single_shock=stands_in,
        )
        return ImportedFit(entry, given, fitted, statistics=[partial(map, values)])
