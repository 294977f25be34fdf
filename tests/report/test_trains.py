from types import SimpleNamespace

import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.methods.trains.catalogue import Catalogue, ImpliedHazard, plan_trains
from quakelife.methods.trains.charts import train_charts
from quakelife.methods.trains.entry import train_tables
from quakelife.methods.trains.fits import TrainDemands, calibrate_trains
from quakelife.plotting.saving import draw_chart
from quakelife.report.page import template
from quakelife.responses.intensity import Intensity


def evidence_with(limits):
    generator, count = np.random.default_rng(1), 1000
    years, sizes = np.cumsum(generator.exponential(1 / 0.44, count)), generator.lognormal(-7.5, 1.2, count)
    catalogue = Catalogue(years, 4.5 + generator.exponential(0.43, count), np.ones(count), np.arange(count))
    plan = plan_trains(catalogue, 21, 44, 15, 1)
    both = [TrainDemands(plan, 0.44, factor * sizes[plan.event]) for factor in (1, 1.1)]
    with collect_texts():
        own, other = (calibrate_trains(demands, limits, 50.0, "logistic", 200, 1) for demands in both)
    implied = ImpliedHazard(years[-1], Intensity((0.24,)), 30 * sizes, 70 * sizes, catalogue.magnitude)
    own = own.model_copy(update={"synthetic": True})
    return SimpleNamespace(
        calibration=SimpleNamespace(trains=own, compared_trains=other),
        demands=both,
        implied=implied,
        hazard=SimpleNamespace(sa_g=np.array([0.01, 0.1, 1]), annual_rate=np.array([0.4, 0.08, 1e-3])),
    )


def charts_of(results):
    calibration = results.calibration
    return train_charts(
        calibration.trains, calibration.compared_trains, results.demands, results.implied, results.hazard
    )


def page_of(results):
    context = {"fitted": results, "calibration": results.calibration, "unshown": {}, "missing": {}}
    tables = train_tables(results.calibration.trains, results.calibration.compared_trains)
    return "".join(
        template(name).render(context, tables=tables)
        for name in ("trains/answer.html", "trains/section.html")
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_only_supported_limits_are_drawn_and_names_stay_text():
    results = evidence_with({"<b>$^$": 0.0074, "complete": 0.5})
    charts = {chart.name: chart for chart in charts_of(results)}
    for name in ("train_survival", "train_exceedance"):
        assert set(charts[name].table["limit_state"]) == {"<b>$^$"}
        assert len(draw_chart(charts[name]).axes) == 1
    assert all("synthetic" in chart.caption for name, chart in charts.items() if name != "train_magnitudes")
    assert "1.10 times" in charts["train_comparison"].caption
    assert charts["train_magnitudes"].table["rate_per_year"][0] == 1000 / results.implied.years
    page = page_of(results)
    assert "<b>$" not in page
    assert "&lt;b&gt;$^$, compared structure" in page


def test_without_failures_a_statement_takes_the_figures_place():
    results = evidence_with({"complete": 0.5})
    assert "train_survival" not in [chart.name for chart in charts_of(results)]
    assert "reached in 0 of 21 sub-catalogues" in page_of(results)
