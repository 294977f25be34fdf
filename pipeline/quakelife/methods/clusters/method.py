"""Calibrates the models of whole mainshock-aftershock clusters."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from quakelife.common.messages import MODEST, notify
from quakelife.hazard.scenarios import Scenarios
from quakelife.methods.chains.method import ChainsFit
from quakelife.methods.clusters.entry import WITH_AFTERSHOCKS, Clusters
from quakelife.methods.clusters.events import ClusterDamage, ClusterTransitions, condensed
from quakelife.methods.increments.fits import fit_increments, refitted
from quakelife.methods.increments.method import IncrementsFit, with_capacity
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

        charts = []
        if self.mainshocks and self.damage:
            charts = damage_charts(
                self.mainshocks.curves, self.mainshocks.shock_damage, site_hazard, self.damage
            )
        return Section("clusters", "aftershocks", charts)


class ClustersMethod(Method):
    refits_quickly = True

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> ClustersFit | None:
        mainshocks = earlier.of(IncrementsFit)
        chains = earlier.of(ChainsFit)
        scenarios = site_hazard.scenarios
        if not (scenarios and (mainshocks or (chains and chains.back_to_back))):
            return None
        # The bootstrap refits on a few merged scenarios, since all of them would be too slow.
        rate, merged = float(scenarios.rate.sum()), condensed(scenarios, source.onset_sa_g(site_hazard))
        entry, damage, statistics = Clusters(rate=rate), None, list[Statistic]()
        if mainshocks:
            table = mainshocks.table
            damage = resampled = cluster_damage(mainshocks, scenarios, site_hazard)
            fits = fit_increments(*damage.points(site_hazard))
            entry = Clusters(
                rate=rate,
                aftershock_sum=table.aftershock_sum,
                no_damage_in_mainshock=max(1 - mainshocks.increments.damaging_rate / rate, 0.0),
                no_damage_in_cluster=max(1 - fits.damaging_rate / rate, 0.0),
                increments=with_capacity(fits, table),
            )
            if table.aftershock_sum == "exact":  # the whole part of a count would change with merging
                resampled = cluster_damage(mainshocks, merged, site_hazard)
            else:
                notify(
                    "model.assumption",
                    "increments.aftershock_sum counts only the whole part of the expected number of damaging "
                    'aftershocks, which understates damage. Use "exact" for a result to rely on.',
                    MODEST,
                    ["increments"],
                )
            statistics.append(partial(refitted, resampled, mainshocks.question))
        if chains and chains.back_to_back:
            settings, data = replace(chains.settings, event_rate=rate), chains.back_to_back.data
            statistics.append(
                settings.statistic("back_to_back", partial(ClusterTransitions(merged).under, data))
            )
            chain = settings.entry(ClusterTransitions(scenarios).under(data, site_hazard))
            entry = entry.model_copy(update={"back_to_back": chain})
        return ClustersFit(
            entry, damage, mainshocks, statistics=[partial(_of_clusters, each) for each in statistics]
        )


def cluster_damage(mainshocks: IncrementsFit, scenarios: Scenarios, site_hazard: SiteHazard) -> ClusterDamage:
    """The damage of whole clusters in these scenarios, with any model error that the hazard carries."""
    if site_hazard.model_scatter:
        scenarios = site_hazard.model_scatter.scenarios(scenarios)
    table = mainshocks.table
    return ClusterDamage.of(mainshocks.curves, scenarios, table.given_intensity, table.aftershock_sum)


def _of_clusters(statistic: Statistic, resamples: Iterable[SiteHazard]) -> Iterator[Values]:
    """The statistic's values, moved in calibration.json from the mainshocks' places to the clusters'."""

    def moved(place: str) -> str:
        head, _, rest = place.partition(".")
        if head == "failure_probability":
            return f"{head}.{WITH_AFTERSHOCKS.prefix}{rest}"
        return f"clusters.{place.removeprefix('markov.')}"

    return ({moved(place): value for place, value in draw.items()} for draw in statistic(resamples))
