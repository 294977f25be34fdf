"""Tables of results, by row or by column."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

Row = dict[str, Any]
Sheet = Mapping[str, np.ndarray]


def bounds_of(bounds: Sequence[float] | None, name: str = "interval") -> Row:
    low, high = bounds or (None, None)
    return {f"{name}_low": low, f"{name}_high": high}


def stacked(parts: Iterable[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """One part under another. A single value fills its part's column; a column that a part lacks is NaN."""
    parts = list(parts)
    names = list(dict.fromkeys(name for part in parts for name in part))
    blocks = [np.broadcast_arrays(*(part.get(name, np.nan) for name in names)) for part in parts]
    return {name: np.hstack(column) for name, column in zip(names, zip(*blocks, strict=True), strict=True)}


def where(table: Sheet, **values: object) -> Sheet:
    """The rows that have these values in these columns."""
    chosen = np.logical_and.reduce([table[name] == value for name, value in values.items()])
    return {name: column[chosen] for name, column in table.items()}
