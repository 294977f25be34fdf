"""A user's own ground-motion model, as a table or as a Python function."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.messages import InputError, notify
from quakelife.hazard.ground_motion.model import Earthquakes, GroundMotion, Prediction, between_periods
from quakelife.io.cells import read_cells
from quakelife.io.table import number_table, require_finite
from quakelife.io.text import read_text

COLUMNS = ("period_s", "magnitude", "distance_km", "median_g", "sigma_ln")
SHORTEST_PERIOD = 0.01  # s; where a script's Sa starts if its range starts at PGA


class TabulatedMotion(GroundMotion):
    """The median's logarithm is linear in magnitude, ln(1 + distance) and ln T; σ is held beyond the table."""

    def __init__(self, path: Path, distance: str) -> None:
        self.name, self.distance_kind = str(path), distance
        columns = _read_columns(path)
        self._periods, magnitudes, distances = axes = [np.unique(column) for column in columns[:3]]
        shape = tuple(len(axis) for axis in axes)
        is_grid = np.unique(columns[:3], axis=1).shape[1] == np.prod(shape) == len(columns[0])
        if min(shape[1:]) < 2 or not is_grid:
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
        self.magnitude_range = (magnitudes[0], magnitudes[-1])
        self.distance_range = (distances[0], distances[-1])

    def predict(self, period: float, earthquakes: Earthquakes) -> Prediction:
        from scipy.interpolate import interpn  # slow to import

        points = np.column_stack([earthquakes.magnitude, np.log1p(self.distance(earthquakes))])
        inside = np.clip(points, [axis[0] for axis in self._axes], [axis[-1] for axis in self._axes])

        def at_row(row: int) -> Prediction:
            mean = interpn(self._axes, self._ln_median[row], points, bounds_error=False, fill_value=None)
            return mean, interpn(self._axes, self._sigma[row], inside)

        return between_periods(self._periods, period, at_row)


def _read_columns(path: Path) -> FloatArray:
    table = number_table(read_cells(path))
    headings = [heading.lower() for heading in table.headings]
    wanted = f"The columns are {', '.join(COLUMNS)}."
    if missing := [name for name in COLUMNS if headings.count(name) != 1]:
        raise InputError(f"{path}: needs one column headed {missing[0]}. {wanted}")
    if unused := [repr(heading) for heading in headings if heading and heading not in COLUMNS]:
        notify("unused.column", f"{path}: no use is made of {', '.join(unused)}. {wanted}")
    columns = table.array()[[headings.index(name) for name in COLUMNS]]
    for name, column in zip(COLUMNS, columns, strict=True):
        require_finite(path, column, table.lines)
        for row in np.flatnonzero(column <= 0 if name == "median_g" else column < 0):
            raise InputError(
                f"{path}, line {table.lines[row]}: {name} cannot be {column[row]:g}. "
                "Give the value itself, not its logarithm."
            )
    return columns


class ScriptedMotion(GroundMotion):
    """`function(period_s, magnitude, distance_km)` returns one earthquake's median in g and σ of its logarithm."""

    def __init__(self, path: Path, function: str, distance: str, period_range: tuple[float, float]) -> None:
        self.name, self.distance_kind = str(path), distance
        shortest, longest = period_range
        self.period_range, self.has_pga = (shortest or min(SHORTEST_PERIOD, longest), longest), shortest == 0
        source = read_text(path)
        namespace: dict[str, Any] = {"__name__": "quakelife_ground_motion", "__file__": self.name}
        with self._users_code():
            exec(compile(source, self.name, "exec"), namespace)
        if not callable(namespace.get(function)):
            raise InputError(f"{path}: has no function {function!r}. Correct hazard.ground_motion.function.")
        self._function = namespace[function]

    def predict(self, period: float, earthquakes: Earthquakes) -> Prediction:
        cases = list(zip(earthquakes.magnitude.tolist(), self.distance(earthquakes).tolist(), strict=True))
        with self._users_code():
            answers = [self._function(float(period), *case) for case in cases]
        for (magnitude, distance), answer in zip(cases, answers, strict=True):
            if not _is_usable(answer):
                raise InputError(
                    f"{self.name}: returns {repr(answer)[:60]} for period {period:g} s, magnitude {magnitude:.3g} "
                    f"and {distance:.3g} km. Return two numbers: the median in g, which is positive, and the "
                    "standard deviation of its natural logarithm."
                )
        median, sigma = np.array(answers, dtype=float).T
        return np.log(median), sigma

    @contextmanager
    def _users_code(self) -> Iterator[None]:
        sys.modules.setdefault("openseespy", None)  # type: ignore[arg-type]  # its import would open a port
        try:
            yield
        except (Exception, SystemExit) as error:
            if isinstance(error, ImportError) and str(error.name).startswith("openseespy"):
                raise InputError(
                    f"{self.name}: imports OpenSeesPy, which only a structure's script may. "
                    "Put the ground-motion model in a file of its own."
                ) from None
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.name]
            place = f"{self.name}, line {lines[-1]}" if lines else self.name
            raise InputError(f"{place}: {type(error).__name__}: {error}. Mend the script.") from None
        finally:
            if not sys.modules.get("openseespy"):
                sys.modules.pop("openseespy", None)


def _is_usable(answer: Any) -> bool:
    try:
        median, sigma = answer
        return np.ndim(median) == np.ndim(sigma) == 0 and 0 < median < np.inf and 0 <= sigma < np.inf
    except (TypeError, ValueError):
        return False
