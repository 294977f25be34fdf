"""Calibrates the models of whole mainshock-aftershock clusters."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from quakelife.common.notices import MODEST, notify
from quakelife.methods.chains.method import ChainsFit
from quakelife.methods.clusters.entry import WITH_AFTERSHOCKS, Clusters
from quakelife.methods.clusters.events import ClusterDamage, ClusterTransitions, condensed
from quakelife.methods.increments.fits import fit_increments, refitted
from quakelife.methods.increments.method import IncrementsFit
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.models.intervals import Values
from quakelife.responses.site_hazard import SiteHazard, Statistic
from quakelife.responses.source import ResponseSource


@dataclass(frozen=True, eq=False)
class ClustersFit(Fit):
    clusters: Clusters
    damage: ClusterDamage | None
    mainshocks: IncrementsFit | None
    site = WITH_AFTERSHOCKS

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section:
        from quakelife.methods.clusters.charts import damage_charts

        found, charts = self.mainshocks, []
        if found and self.damage:
            charts = damage_charts(found.curves, found.shock_damage, site_hazard, self.damage)
        return Section("clusters", "aftershocks", charts)


class ClustersMethod(Method):
    refits_quickly = True

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> ClustersFit | None:
        found, chains, scenarios = earlier.of(IncrementsFit), earlier.of(ChainsFit), site_hazard.scenarios
        if not (scenarios and (found or (chains and chains.back_to_back))):
            return None
        rate, few = float(scenarios.rate.sum()), condensed(scenarios, source.onset_sa_g(site_hazard))
        entry, damage, statistics = Clusters(rate=rate), None, list[Statistic]()
        if found:
            table, scatter = found.table, site_hazard.model_scatter
            scattered = scatter.scenarios if scatter else lambda scenarios: scenarios
            damage = ClusterDamage.of(
                found.curves, scattered(scenarios), table.given_intensity, table.aftershock_sum
            )
            fits = fit_increments(*damage.points(site_hazard))
            entry = Clusters(
                rate=rate,
                aftershock_sum=table.aftershock_sum,
                no_damage_in_mainshock=max(1 - found.increments.damaging_rate / rate, 0.0),
                no_damage_in_cluster=max(1 - fits.damaging_rate / rate, 0.0),
                increments=fits.model_copy(
                    update=table.model_dump(include={"ductility_capacity", "onset_m"})
                ),
            )
            if table.aftershock_sum == "exact":
                quick = ClusterDamage.of(found.curves, scattered(few), table.given_intensity)
            else:
                quick = damage  # whole parts change when scenarios are merged
                notify(
                    "model.assumption",
                    "increments.aftershock_sum counts only the whole part of the expected number of damaging "
                    'aftershocks, which understates damage. Use "exact" for a result to rely on.',
                    MODEST,
                    ["increments"],
                )
            statistics.append(partial(refitted, quick, found.question))
        if chains and (back_to_back := chains.back_to_back):
            settings = replace(chains.settings, event_rate=rate)
            statistics.append(
                settings.statistic("back_to_back", partial(ClusterTransitions(few).under, back_to_back.data))
            )
            chain = settings.entry(ClusterTransitions(scenarios).under(back_to_back.data, site_hazard))
            entry = entry.model_copy(update={"back_to_back": chain})
        return ClustersFit(
            entry, damage, found, statistics=[partial(_of_clusters, each) for each in statistics]
        )


def _of_clusters(statistic: Statistic, resamples: Iterable[SiteHazard]) -> Iterator[Values]:
    """Its values, moved from their places in calibration.json among the mainshocks' models."""

    def moved(place: str) -> str:
        head, _, rest = place.partition(".")
        if head == "failure_probability":
            return f"{head}.{WITH_AFTERSHOCKS.prefix}{rest}"
        return f"clusters.{place.removeprefix('markov.')}"

    return ({moved(place): value for place, value in draw.items()} for draw in statistic(resamples))
