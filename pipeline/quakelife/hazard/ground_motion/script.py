"""A user's own model, as a Python function."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from quakelife.common.errors import InputError
from quakelife.hazard.ground_motion.model import Earthquakes, GroundMotion, Prediction
from quakelife.io.text import read_text

SHORTEST_PERIOD = 0.01  # s; where Sa starts if the range starts at PGA


class ScriptedMotion(GroundMotion):
    """`function(period_s, magnitude, distance_km)` returns one earthquake's median in g and σ of its logarithm."""

    def __init__(self, path: Path, function: str, distance: str, period_range: tuple[float, float]) -> None:
        self.name, self.distance_kind = str(path), distance
        shortest, longest = period_range
        self.period_range, self.has_pga = (shortest or min(SHORTEST_PERIOD, longest), longest), shortest == 0
        source = read_text(path, table=False)
        namespace: dict[str, Any] = {"__name__": "quakelife_ground_motion", "__file__": self.name}
        with self._users_code():
            exec(compile(source, self.name, "exec"), namespace)
        if not callable(namespace.get(function)):
            raise InputError(
                f"{path}: has no function {function!r}. Name the right one in hazard.ground_motion.function."
            )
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
            frames = [
                frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self.name
            ]
            place = f"{self.name}, line {frames[-1].lineno}" if frames else self.name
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
