"""What a format 1 folder records of the run that wrote it."""

import csv
import html
import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from quakelife.calibration.document import Calibration
from quakelife.common.arrays import Sheet, where
from quakelife.common.messages import InputError
from quakelife.common.units import GRAVITY
from quakelife.models.entry import Criterion
from quakelife.responses.demand import Demand, Drift, Ductility, Energy, ParkAng, SpectralDisplacement
from quakelife.responses.intensity import Intensity
from quakelife.store.publication import REPORT, RESPONSES
from quakelife.store.responses_file import open_responses
from quakelife.structures.oscillator import Oscillator

_TEXT = ("curve", "record", "name", "method", "model", "occurrence", "limit_state")
_APOSTROPHE = re.compile(r"""(^|[;\t\r\n])'(?=[\s"]*[=+\-@＝＋－＠])""")  # before a seeming formula
_FIT = re.compile(r"(gamma|inverse_gaussian)(?!_virtual_age)(_censored)?")
_DEMANDS = {demand.words: demand for demand in (SpectralDisplacement, Energy, ParkAng)}


@dataclass(frozen=True, eq=False)
class StoredRun:
    folder: Path
    calibration: Calibration

    def has_table(self, name: str) -> bool:
        """Whether the run wrote this table, and it is still there."""
        file, provenance = f"tables/{name}.csv", self.calibration.provenance
        return bool(provenance and file in provenance.files) and (self.folder / file).is_file()

    def table(self, name: str) -> Sheet:
        """Reads a table from tables/, with the fits under their names in format 2."""
        path, text = self.folder / "tables" / f"{name}.csv", ["state"] if name == "states" else _TEXT
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                return {
                    _FIT.sub(lambda fit: fit[1] if fit[2] else f"{fit[1]}_moments", heading): (
                        np.array([_APOSTROPHE.sub(r"\1", cell) for cell in cells])
                        if heading in text
                        else _numbers(cells)
                    )
                    for heading, *cells in zip(*csv.reader(file), strict=True)
                }
        except (OSError, ValueError, csv.Error) as error:
            raise InputError(
                f"{path}: is not as its run wrote it ({error}). Restore it, or run the study again."
            ) from None

    def columns(self, table: str, *names: str) -> list[np.ndarray]:
        """Reads columns of a table in responses.h5."""
        with open_responses(self.folder / RESPONSES) as stored:
            return [stored.column(table, name) for name in names]

    def in_report(self, pattern: str) -> str | None:
        """The pattern's first group in report.html, for a value that only a caption kept."""
        with suppress(OSError):
            if found := re.search(pattern, (self.folder / REPORT).read_text("utf-8", "replace")):
                return html.unescape(found[1])
        return None

    @property
    def intensity(self) -> Intensity:
        return self.calibration.measured_by() or Intensity(())

    @cached_property
    def states(self) -> list[str]:
        """The states' names. Without a report, a state that no simulated life entered may be unknown."""
        if self.calibration.imported:
            return self.calibration.imported.states
        if self.has_table("states"):
            return [*map(str, self.table("states")["state"])]
        return max((chain.states for chain in self.calibration.chains().values()), key=len, default=[])

    @cached_property
    def drifts(self) -> list[float]:
        """Where the states begin, if that is by drift."""
        if self.has_table("states") and "from_drift" in (listed := self.table("states")):
            return list(listed["from_drift"][1:])
        return max((chain.drifts or [] for chain in self.calibration.chains().values()), key=len, default=[])

    @cached_property
    def structure(self) -> Oscillator:
        """An oscillator with the run's period and yield displacement. Its mass was not stored, and is 1 kg."""
        stored = self.calibration.structure
        assert stored and stored.yield_displacement_m
        yield_force = stored.yield_displacement_m * (2 * math.pi / stored.period_s) ** 2
        return Oscillator(stored.period_s, GRAVITY, yield_force, damping=0.0)

    def demand(self, criterion: Criterion) -> Demand:
        """The demand by which this criterion fails. Its structure has a height only if the folder gives one."""
        if named := (self.calibration.demands or {}).get(criterion):
            return _DEMANDS[named.words](self.structure, tuple(named.limits), **named.parameters)
        if criterion == "drift":
            return Drift(replace(self.structure, height=self._height()), tuple(self.drifts))
        increments = self.calibration.increments
        assert increments and increments.ductility_capacity
        return Ductility(self.structure, (increments.ductility_capacity,))

    def collapse(self) -> Demand | None:
        """The demand whose failure counted as collapse, if the folder records where that was."""
        if self.states or self.calibration.increments:
            demand = self.demand("drift" if self.states else "increments")
            return demand if math.isfinite(demand.failure) else None
        if not (self.calibration.trains and self.has_table("ida")):
            return None
        last = max(state.displacement_m for state in self.calibration.trains.limits.values())
        if self.has_table("pushover"):  # the limits are the building's, and the IDA its equivalent's
            roof = where(self.table("pushover"), curve="fit").get("roof_displacement_m")
            return None if roof is None else Ductility(self.structure, (last / roof[1],))
        return Demand(self.structure, (last,))

    def _height(self) -> float | None:
        """The structure's height, recovered from the displacement and the drift at which a state begins."""
        if self.has_table("states"):
            return float(self.table("states")["from_displacement_m"][-1] / self.drifts[-1])
        if "back_to_back" not in self.calibration.chains():
            return None
        # Each capacity was interpolated between two analyses, at the displacement where its state begins.
        curve, state, capacity, reached = self.columns("capacities", "curve", "state", "sa_g", "reached")
        sequence, sa_g, peak = self.columns("back_to_back", "sequence", "sa_g", "peak_m")
        first = [
            np.interp(capacity[row], sa_g[sequence == curve[row]], peak[sequence == curve[row]])
            for row in np.flatnonzero(reached & (state == 1))
        ]
        return float(np.median(first)) / self.drifts[0] if first else None


def _numbers(cells: list[str]) -> np.ndarray:
    with suppress(ValueError):
        return np.array(cells, int)
    return np.array([cell or "nan" for cell in cells], float)
