"""A calibration as tables of rows, for the report and for the CSV export. A typed one has fewer."""

from quakelife.calibration.document import Calibration
from quakelife.common.numbers import counted
from quakelife.common.sheets import Row, bounds_of
from quakelife.exports.chain_tables import chain_tables
from quakelife.methods.increments.tables import parameter_rows
from quakelife.methods.repair.tables import cost_tables
from quakelife.methods.trains.tables import train_tables


def calibration_tables(calibration: Calibration) -> dict[str, list[Row]]:
    """By file name, those that the calibration has."""
    tables = {"models": _models(calibration), "model_error": _model_error(calibration)}
    for row in (*tables["models"], *tables["model_error"]) if calibration.demands else ():
        row["fails_by"] = calibration.fails_by(
            row["criterion"]
        )  # the criterion "drift" is any demand's states
    bounds, clusters = calibration.intervals.bounds if calibration.intervals else {}, calibration.clusters
    tables |= {
        "parameters": [*_answer(calibration), *parameter_rows(calibration.increments, "increments", bounds)],
        "aging": [calibration.aging.model_dump()] if calibration.aging else [],
        **cost_tables(calibration.costs),
        **chain_tables(calibration),
        "cluster_parameters": parameter_rows(
            clusters.increments if clusters else None, "clusters.increments", bounds
        ),
        **train_tables(calibration.trains, calibration.compared_trains),
    }
    for entry in calibration.entries().values():
        tables |= entry.tables(bounds)
    return {name: rows for name, rows in tables.items() if rows}


def _answer(calibration: Calibration) -> list[Row]:
    """In the columns of parameters.csv, which opens with it."""
    span, advised = counted(calibration.failure_probability.get("years", 0), "year"), calibration.advised()
    return [
        {
            "key": f"answer.{criterion}.{key}",
            "of": f"Failure by {calibration.fails_by(criterion)}: {named.name}",
            "parameter": name,
            "units": units,
            "value": value,
            **bounds_of(interval),
        }
        for criterion, named in advised.items()
        for own in [calibration.headlines()[criterion]]
        for key, name, units, value, interval in (
            ("failure_probability", f"probability in {span}", "", own.failure_probability, own.interval),
            ("mean_life_years", "mean life", "years", own.mean_life_years, None),
        )
    ]


def _models(calibration: Calibration) -> list[Row]:
    shortened = calibration.hazard_end.change_if_shortened if calibration.hazard_end else {}
    models, missing = calibration.named_models(), calibration.left_out()
    return [
        {
            "model": name,
            "criterion": models[name].criterion if name in models else None,
            "years": calibration.failure_probability.get("years"),
            "failure_probability": calibration.failure_probability.get(name),
            **bounds_of(calibration.interval(models[name]) if name in models else None),
            "relative_error_against_empirical": calibration.fit_error.get(name),
            "mean_life_years": life.mean_years,
            "median_life_years": life.median_years,
            "relative_change_if_hazard_shortened": shortened.get(name),
            **({"leaves_out": missing.get(name)} if missing else {}),
        }
        for name, life in calibration.lifetime.items()
    ]


def _model_error(calibration: Calibration) -> list[Row]:
    return [
        {
            "model": name,
            "criterion": error.criterion,
            "years": calibration.failure_probability.get("years"),
            "failure_probability": error.failure_probability,
            "simulated": error.simulated,
            **bounds_of(error.simulated_interval, "simulated"),
            "within_interval": error.within_interval,
            "relative_error": error.relative_error,
            "mean_life_error": error.mean_life_error,
            "largest_gap": error.largest_gap,
        }
        for name, error in calibration.model_error.items()
    ]
