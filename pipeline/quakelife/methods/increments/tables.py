"""The increments' parameters, as rows."""

from functools import reduce

from quakelife.common.sheets import Row, bounds_of
from quakelife.methods.increments.entry import DISTRIBUTIONS, Increments
from quakelife.models.intervals import ByPlace

_DAMAGE = "Damage in one earthquake"
_PARAMETERS = {  # by place under "increments": what it describes, its name, its units
    "damaging_rate": ("Damaging earthquakes", "rate", "per year"),
    "mean": (_DAMAGE, "mean", "capacity"),
    "variance": (_DAMAGE, "variance", "capacity²"),
    "reaching_capacity": (_DAMAGE, "chance of reaching capacity", ""),
    **{
        f"{model}{fit}.{name}": (DISTRIBUTIONS[model + fit].label, name, units)
        for fit in ("", "_moments")
        for model, name, units in (
            ("gamma", "shape", ""),
            ("gamma", "rate", "per capacity"),
            ("inverse_gaussian", "mean", "capacity"),
            ("inverse_gaussian", "shape", "capacity"),
        )
    },
    "exponential.rate": (DISTRIBUTIONS["exponential"].label, "rate", "per capacity"),
}


def parameter_rows(increments: Increments | None, entry: str, bounds: ByPlace) -> list[Row]:
    """`entry` is their place in calibration.json."""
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
        if (value := _value_at(increments, place)) is not None
    ]


def _value_at(table: object, place: str) -> object:
    return reduce(lambda part, key: part and getattr(part, key), place.split("."), table)
