"""Calibrates the chains."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakelife.common.sheets import Row
from quakelife.methods.chains.chain import ChainSettings, listed_fragilities, warn_of_fragilities
from quakelife.methods.chains.entry import Chain, Markov
from quakelife.methods.chains.sequences_chain import rates_as_if_new, sequences_chain
from quakelife.methods.chains.transitions import FEW_TRANSITIONS
from quakelife.methods.lives.method import LivesFit
from quakelife.methods.method import Fit, Fits, Method, Section
from quakelife.models.features import Feature
from quakelife.responses.back_to_back_settings import BackToBackKeys
from quakelife.responses.capacities import FragilityFit
from quakelife.responses.case import AnalysisCase
from quakelife.responses.demand import Demand
from quakelife.responses.imported.case import ImportedCase
from quakelife.responses.runner import Workload
from quakelife.responses.site_hazard import SiteHazard, Statistic
from quakelife.responses.source import ResponseSource
from quakelife.responses.stored_back_to_back import ANALYSIS, BackToBackFit, plan_back_to_back


@dataclass(frozen=True, eq=False)
class ChainsFit(Fit):
    markov: Markov
    settings: ChainSettings
    back_to_back: FragilityFit | None

    def section(self, source: ResponseSource, site_hazard: SiteHazard) -> Section:
        from quakelife.methods.chains.back_to_back_charts import back_to_back_charts

        found = self.back_to_back
        charts = (
            back_to_back_charts(source.analysed().case, found, site_hazard)
            if isinstance(found, BackToBackFit)
            else []
        )
        return Section("chains", "damage states", charts, {"states": _state_rows(source.case)})


@dataclass
class ChainsMethod(Method):
    settings: ChainSettings
    keys: BackToBackKeys
    methods: Sequence[str]
    features: frozenset[Feature]
    """The study's."""

    refits_quickly = True

    def workloads(self, case: AnalysisCase, seed: int) -> list[Workload]:
        if "back_to_back" not in self.methods:
            return []
        plan = plan_back_to_back(case, self.keys, seed)
        shorter = f"lower states.second_records from {plan.second_records}"
        return [Workload(ANALYSIS, plan.expected_shocks(len(case.records)), shorter)]

    def fit(self, source: ResponseSource, site_hazard: SiteHazard, earlier: Fits) -> ChainsFit:
        settings, found, counting_error = self.settings, None, None
        chains: dict[str, Chain] = {}
        statistics: list[Statistic] = []
        if "back_to_back" in self.methods:
            found = source.fragilities(site_hazard, self.keys, settings.years)
            warn_of_fragilities(
                site_hazard.curve, found.fragilities, settings.states, settings.capacity_factor
            )
            entry, listed = (
                settings.entry(found.rates(site_hazard)),
                listed_fragilities(found, settings.states),
            )
            chains["back_to_back"] = entry.model_copy(update={"fragilities": listed})
            statistics.append(settings.statistic("back_to_back", found.rates))
        if "sequences" in self.methods and (lives := earlier.of(LivesFit)):
            expected = (
                (found.rates(site_hazard), FEW_TRANSITIONS)  # as sure as back-to-back IDA, about ±30 %
                if found
                else (rates_as_if_new(source.analysed(), site_hazard.with_model_error()), 1)
            )
            chains["sequences"], statistic, counting_error = sequences_chain(
                lives, site_hazard, settings, self.features, *expected
            )
            statistics.append(statistic)
        return ChainsFit(
            Markov(**chains), settings, found, statistics=statistics, counting_error=counting_error
        )


def _state_rows(case: AnalysisCase | ImportedCase) -> list[Row]:
    rows: list[Row] = [{"number": number, "state": name} for number, name in enumerate(case.state_names)]
    starts: dict[str, Sequence[float]] = {}
    if demand := case.states:
        starts[f"from_{demand.symbol}"] = demand.limits
    if isinstance(demand, Demand) and not demand.accumulates:
        starts["from_displacement_m"] = demand.thresholds
    return [row | {key: (0.0, *values)[row["number"]] for key, values in starts.items()} for row in rows]
