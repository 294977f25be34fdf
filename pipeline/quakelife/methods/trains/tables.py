"""The earthquake trains' tables of results."""

from collections.abc import Callable, Iterator

from quakelife.common.sheets import Row, bounds_of
from quakelife.methods.trains.entry import Trains


def train_tables(main: Trains | None, compared: Trains | None) -> dict[str, list[Row]]:
    """By file name. A table without rows is left out."""
    structures = {"main": main, "compared": compared}
    makers: dict[str, Callable[[Trains], Iterator[Row]]] = {
        "train_limits": _limits,
        "train_lifetimes": _lifetimes,
        "train_windows": _windows,
        "train_regression": _regression,
    }
    tables = {
        name: [
            {"structure": key, **row} for key, trains in structures.items() if trains for row in rows(trains)
        ]
        for name, rows in makers.items()
    }
    return {name: rows for name, rows in tables.items() if rows}


def _limits(trains: Trains) -> Iterator[Row]:
    for limit, state in trains.limits.items():
        found, observed = trains.estimates(limit, trains.years), state.kaplan_meier.at(trains.years)
        yield {
            "limit_state": limit,
            "displacement_m": state.displacement_m,
            "failed_trains": state.failed_trains,
            "failed_sub_catalogues": state.failed_sub_catalogues,
            "enough_failures": state.is_supported,
            "years": trains.years,
            **{method: found.get(method) for method in ("regression", "weibull", "kaplan_meier")},
            **bounds_of(observed[1:] if observed else None),
        }


def _lifetimes(trains: Trains) -> Iterator[Row]:
    for limit, state in trains.limits.items():
        if not state.is_supported:
            continue
        regression, observed, fit = trains.regression(limit), state.kaplan_meier, state.weibull
        yield {
            "limit_state": limit,
            "followed_years": observed.ages[-1],
            "kaplan_meier_median_years": observed.median_years,
            "kaplan_meier_restricted_mean_years": observed.restricted_mean_years,
            "regression_median_years": regression.median_life(),
            "regression_mean_years": regression.mean_life(),
            "weibull_shape": fit and fit.shape,
            "weibull_scale_years": fit and fit.scale_years,
            "weibull_median_years": fit and fit.lifetime().median_life(),
            **bounds_of(fit.median_interval if fit else None, "weibull_median"),
            "weibull_mean_years": fit and fit.lifetime().mean_life(),
            **bounds_of(fit.mean_interval if fit else None, "weibull_mean"),
        }


def _windows(trains: Trains) -> Iterator[Row]:
    for limit, state in trains.limits.items():
        for window in trains.windows if state.is_supported else ():
            model = trains.regression(limit, window)
            yield {
                "limit_state": limit,
                "shocks": window.shocks,
                "window_years": window.shocks / trains.event_rate,
                "failure_probability": float(model.failure_probability(trains.years)),
                "extrapolated_share": model.extrapolated_share(trains.years),
            }


def _regression(trains: Trains) -> Iterator[Row]:
    fit = trains.windows[-1]
    for moment, betas in (("mean", fit.mean_m), ("standard deviation", fit.deviation_m)):
        yield {"moment": moment, **{f"beta_{number}_m": beta for number, beta in enumerate(betas)}}
