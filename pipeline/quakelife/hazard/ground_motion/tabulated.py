"""A user's own model, as a table."""

from pathlib import Path

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.common.notices import notify
from quakelife.hazard.ground_motion.model import Earthquakes, GroundMotion, Prediction, between_periods
from quakelife.io.cells import read_cells
from quakelife.io.table import number_table, require_finite

COLUMNS = ("period_s", "magnitude", "distance_km", "median_g", "sigma_ln")


class TabulatedMotion(GroundMotion):
    """The median's logarithm is linear in magnitude, ln(1 + distance) and ln T; σ is held beyond the table."""

    def __init__(self, path: Path, distance: str) -> None:
        self.name, self.distance_kind = str(path), distance
        columns = _read_columns(path)
        self._periods, magnitudes, distances = axes = [np.unique(column) for column in columns[:3]]
        shape = tuple(len(axis) for axis in axes)
        if min(shape[1:]) < 2 or not np.unique(columns[:3], axis=1).shape[1] == np.prod(shape) == len(
            columns[0]
        ):
            raise InputError(
                f"{path}: has {len(columns[0])} rows for {shape[0]} period(s), {shape[1]} magnitude(s) and "
                f"{shape[2]} distance(s). Give each combination once, with at least two magnitudes and two distances."
            )
        median, sigma = columns[3:, np.lexsort(columns[2::-1])].reshape(2, *shape)
        self._ln_median, self._sigma = np.log(median), sigma
        self._axes = (magnitudes, np.log1p(distances))
        spectral = self._periods[self._periods > 0]
        self.has_pga = bool(self._periods[0] == 0)
        self.period_range = (float(spectral[0]), float(spectral[-1])) if spectral.size else (0.0, 0.0)
        self.magnitude_range, self.distance_range = (
            (magnitudes[0], magnitudes[-1]),
            (distances[0], distances[-1]),
        )

    def predict(self, period: float, earthquakes: Earthquakes) -> Prediction:
        points = np.column_stack([earthquakes.magnitude, np.log1p(self.distance(earthquakes))])
        from scipy.interpolate import RegularGridInterpolator  # slow to import

        inside = np.clip(points, [axis[0] for axis in self._axes], [axis[-1] for axis in self._axes])

        def at_row(row: int) -> Prediction:
            mean = RegularGridInterpolator(
                self._axes, self._ln_median[row], bounds_error=False, fill_value=None
            )
            return mean(points), RegularGridInterpolator(self._axes, self._sigma[row])(inside)

        return between_periods(self._periods, period, at_row)


def _read_columns(path: Path) -> FloatArray:
    table = number_table(read_cells(path))
    headings = [heading.lower() for heading in table.headings]
    if missing := [name for name in COLUMNS if headings.count(name) != 1]:
        raise InputError(
            f"{path}: needs one column headed {missing[0]}. The columns are {', '.join(COLUMNS)}."
        )
    if unused := [repr(heading) for heading in headings if heading and heading not in COLUMNS]:
        notify(
            "unused.column",
            f"{path}: no use is made of {', '.join(unused)}. The columns read are {', '.join(COLUMNS)}.",
        )
    columns = table.array()[[headings.index(name) for name in COLUMNS]]
    for name, column in zip(COLUMNS, columns, strict=True):
        require_finite(path, column, table.lines)
        for row in np.flatnonzero(column <= 0 if name == "median_g" else column < 0):
            raise InputError(
                f"{path}, line {table.lines[row]}: {name} cannot be {column[row]:g}. "
                "Give the value itself, not its logarithm."
            )
    return columns
