"""Imported results as a source of responses."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import SLIGHT, InputError, notify
from quakelife.responses.back_to_back import BackToBackKeys
from quakelife.responses.fragility import Fragilities, FragilityFit
from quakelife.responses.ida import DamageCurves
from quakelife.responses.imported.case import ImportedCase
from quakelife.responses.site_hazard import SiteHazard, hazard_cells
from quakelife.responses.source import ResponseSource
from quakelife.store.responses_file import ResponsesWriter

NOTABLE_SHARE = 0.05  # of a rate


@dataclass(eq=False)
class ImportedResponses(ResponseSource):
    case: ImportedCase
    store: ResponsesWriter

    def at_site(self, site_hazard: SiteHazard) -> SiteHazard:
        """Refuse a hazard curve that does not span the fragilities."""
        given, hazard = self.case.given, site_hazard.curve
        site_hazard, (sa_g, rate) = given.with_shares(site_hazard), hazard_cells(hazard)
        fragilities = given.fit(site_hazard)
        first, last = fragilities.ordered(hazard.sa_g[[0, -1]])[0, 1]
        if first > 0.5 or last < 1e-3:
            raise InputError(
                f"{self.case.study}: the hazard runs from {hazard.sa_g[0]:.3g} to {hazard.sa_g[-1]:.3g} g, but the "
                f"structure reaches {given.names[1]} at about {fragilities.median_g[0].min():.3g} g. Extend the "
                "curve past that on both sides, and check that both are in g."
            )
        lognormals = Fragilities(fragilities.median_g, fragilities.dispersion)
        exact, plain = (curves.ordered(sa_g) @ rate for curves in (fragilities, lognormals))
        if (off := np.abs(plain - exact)[exact > 0] / exact[exact > 0]).max() > NOTABLE_SHARE:
            notify(
                "model.fit",
                "Some fragilities are not lognormal. The rates follow their own shapes; the lognormals that are "
                f"listed and exported give rates up to {off.max():.0%} off at this site.",
                SLIGHT,
            )
        given.warn_at(site_hazard)
        return site_hazard

    def damage_curves(self, site_hazard: SiteHazard) -> DamageCurves:
        curves, ends = self.case.given.damage_curves(), site_hazard.curve.sa_g[[0, -1]]
        first, last = ((curves.at(ends) > 0) * site_hazard.shares(ends)).sum(axis=0)
        if first > 0.5 or last < 1e-3:
            raise InputError(
                f"{self.case.study}: the hazard runs from {ends[0]:.3g} to {ends[1]:.3g} g, and the structure "
                f"yields {'below' if first > 0.5 else 'above'} that. Extend the curve, and check yield_demand."
            )
        return curves

    def fragilities(self, site_hazard: SiteHazard, keys: BackToBackKeys, years: float) -> FragilityFit:
        return FragilityFit(self.case.given, self.case.given.fit(site_hazard))

    def failing(self, site_hazard: SiteHazard) -> Iterable[FloatArray]:
        sa_g = hazard_cells(site_hazard.curve)[0]
        yield self.case.given.fit(site_hazard).ordered(sa_g)[0, -1]
        if self.case.summed:
            yield ((self.damage_curves(site_hazard).at(sa_g) >= 1) * site_hazard.shares(sa_g)).sum(axis=0)

    def onset_sa_g(self, site_hazard: SiteHazard) -> float:
        return float(self.case.given.fit(site_hazard).median_g[0].min())
