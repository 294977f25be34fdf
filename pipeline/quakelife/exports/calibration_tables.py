"""A calibration as tables of rows, for the report and for the CSV export. A typed one has fewer."""

from functools import reduce

from quakelife.calibration.document import Calibration
from quakelife.calibration.omissions import left_out
from quakelife.calibration.wording import MODEL_LABELS
from quakelife.exports.chain_tables import chain_tables
from quakelife.exports.cost_tables import cost_tables
from quakelife.exports.rows import Row, bounds_of
from quakelife.exports.train_tables import train_tables

_DAMAGE = "Damage in one earthquake"
_PARAMETERS = {  # by place under "increments": what it describes, its name, its units
    "damaging_rate": ("Damaging earthquakes", "rate", "per year"),
    "mean": (_DAMAGE, "mean", "capacity"),
    "variance": (_DAMAGE, "variance", "capacity²"),
    "reaching_capacity": (_DAMAGE, "chance of reaching capacity", ""),
    **{
        f"{model}{censored}.{name}": (MODEL_LABELS[model + censored], name, units)
        for censored in ("", "_censored")
        for model, name, units in (
            ("gamma", "shape", ""),
            ("gamma", "rate", "per capacity"),
            ("inverse_gaussian", "mean", "capacity"),
            ("inverse_gaussian", "shape", "capacity"),
        )
    },
    "exponential.rate": (MODEL_LABELS["exponential"], "rate", "per capacity"),
}


def calibration_tables(calibration: Calibration) -> dict[str, list[Row]]:
    """By file name, those that the calibration has."""
    tables = {
        "models": _models(calibration),
        "model_error": _model_error(calibration),
        "parameters": _parameters(calibration),
        "aging": [calibration.aging.model_dump()] if calibration.aging else [],
        "cluster_parameters": _parameters(calibration, "clusters.increments"),
        **chain_tables(calibration),
        **train_tables(calibration),
        **cost_tables(calibration.costs),
    }
    return {name: rows for name, rows in tables.items() if rows}


def _models(calibration: Calibration) -> list[Row]:
    shortened = calibration.hazard_end.change_if_shortened if calibration.hazard_end else {}
    criteria = {name: key for key, names in calibration.models_by_criterion().items() for name in names}
    criteria |= {name: key for key, name in calibration.simulated_keys().items()}
    missing = left_out(calibration)
    return [
        {
            "model": name,
            "criterion": criteria.get(name),
            "years": calibration.failure_probability.get("years"),
            "failure_probability": calibration.failure_probability.get(name),
            **bounds_of(calibration.interval(name)),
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


def _parameters(calibration: Calibration, entry: str = "increments") -> list[Row]:
    bounds = calibration.intervals.bounds if calibration.intervals else {}
    return [
        {
            "key": f"{entry}.{place}",
            "of": subject,
            "parameter": name,
            "units": units,
            "value": value,
            **bounds_of(bounds.get(f"{entry}.{place}")),
        }
        for place, (subject, name, units) in _PARAMETERS.items()
        if (value := _value_at(calibration, f"{entry}.{place}")) is not None
    ]


def _value_at(table: object, place: str) -> object:
    return reduce(lambda part, key: part and getattr(part, key), place.split("."), table)
