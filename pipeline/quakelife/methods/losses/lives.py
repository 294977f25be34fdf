"""Losses in simulated lives of the study's span, with a slow repair and with none."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quakelife.engines.interface import spans
from quakelife.methods.losses.entry import LossesTable
from quakelife.responses.importance_sampling import ImportanceSample, Tilts, draw_importance_sample
from quakelife.responses.life_outcomes import LifeExtensions
from quakelife.responses.lives import DAYS_IN_YEAR, RandomLives
from quakelife.responses.repaired_lives import RepairRule, mean_loss, repaired_lives
from quakelife.responses.runner import Workload
from quakelife.responses.site_hazard import SiteHazard
from quakelife.responses.source import AnalysedResponses

TITLE, TABLE = "Lives for the losses", "loss_lives"


class Estimate(NamedTuple):
    value: float
    interval: list[float]


@dataclass(frozen=True)
class LossLives:
    """The `plan` is in years at the site's steady rate. The `extensions` hold no yearly matrices."""

    plan: RandomLives
    extensions: LifeExtensions
    years: float
    may_tilt: bool

    def workload(self, table: LossesTable) -> Workload:
        shocks = len(self._delays(table)) * self.plan.count * self.plan.shock_rate * self._steady_years
        return Workload(TITLE, shocks, f"give fewer lives than {self.plan.count:,}")

    def losses(
        self, source: AnalysedResponses, site_hazard: SiteHazard, table: LossesTable
    ) -> tuple[int, dict[str, list[Estimate]]]:
        """The number of lives, and by case the annual loss, the present value and any downtime."""
        if not self._steady_years:
            return 0, {}
        demand, delays, (lives, is_weighted) = (
            source.case.states,
            self._delays(table),
            self._drawn(source, site_hazard),
        )
        assert demand
        rules = [RepairRule(demand.thresholds, each) for each in delays.values()]
        found, ratios = {}, np.append(0.0, table.ratios)
        for case, spells in zip(
            delays, repaired_lives(source.runner, lives, demand, rules, TABLE, TITLE, "losses"), strict=True
        ):
            after, before = (
                np.searchsorted(demand.thresholds, each, "right")
                for each in (spells.reached_m, spells.before_m)
            )
            loss = ratios[after] - ratios[before]
            columns = [
                (loss / self.years, ratios[-1] / self.years),
                (loss * np.exp(-(table.discount_rate or 0) * spells.years), ratios[-1]),
            ]
            if math.isfinite(longest := delays[case][-1]):
                down = np.where(after > 0, spells.until_years - spells.years, 0.0)
                columns.append((DAYS_IN_YEAR * down / self.years, DAYS_IN_YEAR * longest / self.years))
            weight = lives.weight if is_weighted else None
            found[case] = [
                Estimate(*mean_loss(np.bincount(spells.life, values, lives.count), weight, largest))
                for values, largest in columns
            ]
        return lives.count, found

    @property
    def _steady_years(self) -> float:
        return float(self.extensions.changing_rate.steady_years(self.years))

    def _delays(self, table: LossesTable) -> dict[str, tuple[float, ...]]:
        """By case, the years that each state waits for its repair."""
        found = {"left_in_place": (math.inf,) * len(table.ratios)}
        if table.downtime_days:
            found["slow_repair"] = tuple(days / DAYS_IN_YEAR for days in table.downtime_days)
        return found

    def _drawn(self, source: AnalysedResponses, site_hazard: SiteHazard) -> tuple[ImportanceSample, bool]:
        """The lives, at their true ages and strengths, and whether they are importance-sampled."""
        plan, demand = self.plan.under(site_hazard), source.case.states
        assert demand
        tilts = Tilts(of_span := replace(plan, horizon=self._steady_years), source.ida, [demand])
        plain_shocks = plan.expected_shocks(source.case.yield_sa_g, source.ida.failing_sa_g(demand))
        if count := self.may_tilt and tilts.affordable_lives(plain_shocks):
            lives = draw_importance_sample(tilts, count)
        else:
            shocks, each = spans(np.arange(plan.count), of_span.lengths), np.ones(plan.count)
            listed = of_span.lengths, *of_span.shocks(*shocks), of_span.years(*shocks)
            lives = ImportanceSample(*listed, each * of_span.horizon, each / plan.count, plan.record_sa_g)
        ages = self.extensions.changing_rate.age(lives.ages)
        return replace(lives, ages=ages, scale=lives.scale / self.extensions.capacity(ages)), bool(count)
