"""Arrays, and tables of them by row or by column."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def read_only(values: ArrayLike) -> FloatArray:
    """A float copy that cannot be written to."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Columns:
    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})

    def columns(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        parts = list(parts)
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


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
