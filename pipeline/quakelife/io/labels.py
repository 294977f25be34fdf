"""The former home of `units.py`, until its last importer has moved."""

from quakelife.io.units import (
    ACCELERATION_UNITS,
    acceleration_scale,
    heading_units,
    integrated_quantity,
    words,
)

__all__ = ["ACCELERATION_UNITS", "acceleration_scale", "heading_units", "integrated_quantity", "words"]
