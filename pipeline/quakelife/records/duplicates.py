"""The same motion twice, which would count twice in a suite's statistics."""

from collections.abc import Sequence

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import SLIGHT, notify
from quakelife.records.record import Record

_REACH = 10.0  # s on either side of the peak
_OFFSETS = np.linspace(-1, 1, 1001)
_ALIKE = 0.95  # correlation; the 100 FEMA P695 components reach 0.54 with one another
_MOST_NAMED = 10


def warn_of_duplicates(records: Sequence[Record]) -> None:
    """Name the records that repeat an earlier one, even if rounded, scaled, trimmed or resampled."""
    reaches = np.array([min(_REACH, record.dt * len(record.acceleration)) for record in records])
    shapes = np.array([_shape(record, reach) for record, reach in zip(records, reaches, strict=True)])
    pairs = []
    for index, record in enumerate(records):
        alike = np.abs(shapes[:index] @ shapes[index]) > _ALIKE
        twins = np.flatnonzero(alike & np.isclose(reaches[:index], reaches[index], rtol=0.05))
        if twins.size:
            pairs.append(f"{record.name} repeats {records[twins[0]].name}")
    if pairs:
        more = f"; and {len(pairs) - _MOST_NAMED} more" if len(pairs) > _MOST_NAMED else ""
        notify(
            "records.duplicates",
            f"The same motion seems to be given twice: {'; '.join(pairs[:_MOST_NAMED])}{more}. "
            "Leave out duplicates, or they count twice.",
            SLIGHT,
        )


def _shape(record: Record, reach: float) -> FloatArray:
    """The motion around its peak, as a unit vector."""
    values = record.acceleration
    peak = np.abs(values).argmax()
    shape = np.interp(
        peak + _OFFSETS * reach / record.dt, np.arange(len(values)), values / values[peak], 0, 0
    )
    return shape / np.linalg.norm(shape)
