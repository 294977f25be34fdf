"""The demand along the earthquake trains."""

from functools import partial

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.colours import BLUE, DASHED, VERMILION
from quakelife.common.numbers import significant
from quakelife.common.sheets import Sheet
from quakelife.hazard.curve import HazardCurve
from quakelife.methods.trains.catalogue_charts import implied_hazard_chart, magnitude_charts
from quakelife.methods.trains.entry import DemandFit, Trains
from quakelife.methods.trains.fits import demand_moments, known_peaks
from quakelife.methods.trains.limit_charts import limit_charts, limit_displacements
from quakelife.methods.trains.plan import TrainDemands, TrainResults
from quakelife.plotting.chart import Axes, Chart, Figure, draws
from quakelife.plotting.states import state_labels
from quakelife.plotting.style import GUIDE, THRESHOLD, legend_above, log_x, log_y
from quakelife.reliability.trains import regressors

_CM = 100
_FRACTILES = {"least": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "greatest": 1}
_DECADES = 3  # shown below the largest demand
_MOST_DOTS = 3000


def train_charts(
    shown: TrainResults, trains: Trains, compared: Trains | None, hazard: HazardCurve
) -> list[Chart]:
    peaks, records = known_peaks(shown.demands), shown.records
    failing = np.where(np.isinf(shown.demands.peak), np.inf, peaks)
    return [
        *limit_charts(trains, compared, failing, records),
        _demand(peaks, limit_displacements(trains), records),
        _moments(peaks, trains.windows[-1], records),
        *(_comparison(shown.demands, shown.compared, records) if shown.compared else ()),
        *magnitude_charts(shown.catalogue, shown.implied.years),
        implied_hazard_chart(shown.implied, hazard, records),
    ]


def _demand(peaks: FloatArray, limits: dict[str, float], records: str) -> Chart:
    table = {
        "shock": np.arange(1, peaks.shape[1] + 1),
        **{f"{name}_cm": _CM * np.quantile(peaks, share, axis=0) for name, share in _FRACTILES.items()},
    }
    caption = (
        f"The largest displacement so far, over {len(peaks):,} trains of {records}, and the limit states."
    )
    return Chart(
        "train_demand", "Demand by shock number", caption, table, partial(_draw_demand, limits=limits), 2.9
    )


@draws("train_demand")
def _draw_demand(figure: Figure, table: Sheet, limits: dict[str, float]) -> None:
    limits = dict(zip(state_labels(list(limits)), (_CM * limit for limit in limits.values()), strict=True))
    axes, shock = figure.subplots(), table["shock"]
    axes.plot(shock, table["median_cm"], color="black", label="Median")
    for low, high, label, alpha in (
        ("lower_quartile_cm", "upper_quartile_cm", "Quartiles", 0.35),
        ("least_cm", "greatest_cm", "All trains", 0.12),
    ):
        axes.fill_between(shock, table[low], table[high], color=BLUE, alpha=alpha, linewidth=0, label=label)
    for label, limit in limits.items():
        axes.axhline(limit, **THRESHOLD)
        axes.text(1.01, limit, label, transform=axes.get_yaxis_transform(), va="center", fontsize=7)
    top = max(table["greatest_cm"].max(), *limits.values())
    bottom = min(max(table["least_cm"].min(), table["median_cm"][-1] / 100, top / 1e6), *limits.values())
    log_y(axes, bottom / 1.2, top * 1.3)
    _by_shock(axes, shock, "Peak displacement so far (cm)")
    legend_above(figure, 3)


def _moments(peaks: FloatArray, fit: DemandFit, records: str) -> Chart:
    shock, (mean, deviation) = np.arange(1, fit.shocks + 1), demand_moments(peaks)
    table = {
        "shock": shock,
        "mean_cm": _CM * mean,
        "fitted_mean_cm": _CM * regressors(shock) @ fit.mean_m,
        "deviation_cm": _CM * deviation,
        "fitted_deviation_cm": _CM * regressors(shock) @ fit.deviation_m,
    }
    caption = f"Of the largest displacement so far under {records}, each with its regression on shock number."
    return Chart("train_moments", "Mean and standard deviation", caption, table, _draw_moments, 2.9)


@draws("train_moments")
def _draw_moments(figure: Figure, table: Sheet) -> None:
    axes, shock = figure.subplots(), table["shock"]
    for moment, label, colour, marker, dashes in (
        ("mean", "Mean", BLUE, "o", "solid"),
        ("deviation", "Standard deviation", VERMILION, "^", DASHED),
    ):
        axes.plot(shock, table[f"{moment}_cm"], marker, color=colour, markersize=2.5, label=label)
        axes.plot(shock, table[f"fitted_{moment}_cm"], color=colour, linestyle=dashes, label="Regression")
    _by_shock(axes, shock, "Peak displacement so far (cm)")
    legend_above(figure)


def _by_shock(axes: Axes, shock: FloatArray, label: str) -> None:
    axes.set(xlim=(0, 1.02 * shock[-1]), xlabel="Shock number", ylabel=label)
    axes.locator_params("x", integer=True, steps=[1, 2, 5, 10])


def _comparison(demands: TrainDemands, compared: TrainDemands, records: str) -> list[Chart]:
    both = (demands.peak > 0) & (compared.peak > 0) & np.isfinite(demands.peak + compared.peak)
    if not both.any():
        return []
    own, other = _CM * demands.peak[both], _CM * compared.peak[both]
    low, median, high = map(significant, np.quantile(other / own, [0.05, 0.5, 0.95]))
    largest = np.argsort(-np.maximum(own, other), kind="stable")[:_MOST_DOTS]
    caption = (
        f"Each shock's peak displacement in the two structures, under the same {records}. The compared "
        f"structure's is {median} times the other's at the median, and {low} to {high} times in nine shocks of ten."
        + (f" The {_MOST_DOTS:,} largest are drawn." if len(own) > _MOST_DOTS else "")
    )
    table = {"structure_cm": own[largest], "compared_structure_cm": other[largest]}
    return [Chart("train_comparison", "Shock against shock", caption, table, _draw_comparison, 3.2)]


@draws("train_comparison")
def _draw_comparison(figure: Figure, table: Sheet) -> None:
    axes, own, other = figure.subplots(), table["structure_cm"], table["compared_structure_cm"]
    high = 1.3 * max(own.max(), other.max())
    low = max(min(own.min(), other.min()) / 1.3, high / 10**_DECADES)
    axes.plot([low, high], [low, high], **GUIDE)
    axes.plot(own, other, "o", color=BLUE, markersize=2, markeredgewidth=0, alpha=0.6)
    log_x(axes, low, high)
    log_y(axes, low, high)
    axes.set(xlabel="The structure (cm)", ylabel="The compared structure (cm)")
