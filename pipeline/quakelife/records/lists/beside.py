"""Finds the lists beside a record, and completes the record from them."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from quakelife.common.archive import is_folder, list_folder
from quakelife.common.errors import InputError
from quakelife.common.labels import acceleration_scale
from quakelife.common.notices import notify
from quakelife.records.formats.trace import Trace, check_rough_count
from quakelife.records.formats.wording import same_step
from quakelife.records.lists.bare import STEPS_FOLDER, bare_lists
from quakelife.records.lists.listed import Listed, StepList, names_in
from quakelife.records.lists.table import table_list

_SAMPLES_FOLDER = re.compile(r"acc\w*|gmrs?|records?", re.I)  # beside oq-vmtk's folder of steps


class Lists:
    """Those met in one reading. Each folder is searched once."""

    def __init__(self) -> None:
        self._by_folder: dict[Path, list[StepList]] = {}
        self.used: set[Path] = set()

    def include(self, file: Path) -> bool:
        return any(file in own.files for own in self._in(file.parent))

    def complete(self, path: Path, trace: Trace) -> Trace:
        """With the step and units that it lacks. Beside a list of steps, a record takes no step from elsewhere."""
        lists = self._beside(path.parent)
        found = _said_of(path, lists, is_needed=trace.dt is None)
        if not found and None in (trace.dt, trace.units):
            above = [own for own in self._in(_above(path.parent)) if own.names_files and own.mentions(path)]
            found = _said_of(path, above, is_needed=trace.dt is None)
        for source, listed in found:
            self.used |= source.files
            trace = _completed(path, trace, listed, source.path)
        if trace.dt is None and (source_of_steps := next((own for own in lists if own.gives_steps), None)):
            raise InputError(
                f"{path}: states no time step, and {source_of_steps.path} gives none for it. One step is never "
                f"applied beside a list of steps. {source_of_steps.cure(path)}; or move it to another folder."
            )
        return trace

    def _beside(self, folder: Path) -> list[StepList]:
        lists = self._in(folder)
        if _SAMPLES_FOLDER.fullmatch(folder.absolute().name):
            with suppress(InputError):
                steps = [own for own in list_folder(_above(folder)) if own.name.lower() == STEPS_FOLDER]
                lists = lists + [own for other in steps for own in self._in(other)]
        return lists

    def _in(self, folder: Path) -> list[StepList]:
        if folder not in self._by_folder:
            files, present = [], set()
            with suppress(InputError):  # a file may be readable in a folder that is not
                if is_folder(folder):
                    files, present = list_folder(folder), names_in(folder)
            is_of_times = folder.name.lower() == STEPS_FOLDER
            tables = [] if is_of_times else [own for file in files if (own := table_list(file, present))]
            listed = {own.path for own in tables}
            self._by_folder[folder] = [*tables, *bare_lists([file for file in files if file not in listed])]
        return self._by_folder[folder]


def _above(folder: Path) -> Path:
    return folder.parent if folder.name not in ("", "..") else folder.resolve().parent


def _said_of(path: Path, lists: list[StepList], is_needed: bool) -> list[tuple[StepList, Listed]]:
    """A faulty list stops only a record that needs a step."""
    found: list[tuple[StepList, Listed]] = []
    for own in lists:
        try:
            said = [(own, listed) for listed in own.of(path)]
            _check_agreement(path, found + said)
            found += said
        except InputError as error:
            if is_needed:
                raise
            if own.mentions(path):
                notify(f"{error} The list is not used.")
    return found


def _check_agreement(path: Path, found: list[tuple[StepList, Listed]]) -> None:
    for (first, one), (second, other) in combinations(found, 2):
        if one.dt and other.dt and not same_step(one.dt, other.dt):
            values = f"{one.dt:g} s", f"{other.dt:g} s"
        elif one.units and other.units and acceleration_scale(one.units) != acceleration_scale(other.units):
            values = one.units, other.units
        else:
            continue
        raise InputError(
            f"{path}: is listed with {values[0]} in {first.path.name}, and with {values[1]} in {second.path.name}. "
            "Remove the one that is wrong."
        )


def _completed(path: Path, trace: Trace, listed: Listed, source: Path) -> Trace:
    dt, units = trace.dt or listed.dt, trace.units or listed.units
    if dt and listed.dt and not same_step(dt, listed.dt):
        notify(f"{path}: states a step of {dt:g} s, which is used, but {source.name} gives {listed.dt:g} s.")
    if units and listed.units and acceleration_scale(units) != acceleration_scale(listed.units):
        notify(f"{path}: states units of {units}, which are used, but {source.name} gives {listed.units}.")
    samples = len(trace.values)
    if listed.count is not None and trace.dt is None:
        check_rough_count(path, samples, listed.count, "its list")
    elif listed.count not in (None, samples):
        notify(f"{path}: has {samples} samples, but {source.name} gives {listed.count}.")
    if dt and listed.duration and abs(samples * dt - listed.duration) > 2 * dt + 0.05 * listed.duration:
        notify(
            f"{path}: lasts {samples * dt:g} s at its step of {dt:g} s, but is listed as {listed.duration:g} s. "
            "Check that it is whole, and that the lists are in the same order."
        )
    return replace(trace, dt=dt, units=units, vertical=trace.vertical or listed.vertical)
