"""Finds the lists beside a record, and completes the record from them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.common.notices import MODEST, collect_notices, notify
from quakelife.io.archive import list_folder
from quakelife.io.labels import acceleration_scale
from quakelife.records.formats.trace import Trace, check_rough_count
from quakelife.records.formats.wording import same_step
from quakelife.records.lists.listed import Listed, StepList
from quakelife.records.lists.search import folders_around, folders_of_steps, lists_in


class Lists:
    """Those met in one reading. Each folder is searched once."""

    def __init__(self) -> None:
        self._in = cache(lists_in)
        self._beside = cache(lambda folder: self._all([folder, *folders_of_steps(folder)]))
        self._around = cache(folders_around)
        self._serves = cache(_serves)
        self.used: set[Path] = set()

    def include(self, file: Path) -> bool:
        return any(file in own.files for own in self._in(file.parent))

    def complete(self, path: Path, trace: Trace) -> Trace:
        """With the step and units that it lacks. Beside a list of steps, a record takes no step from elsewhere."""
        found = _said_of(path, self._beside(path.parent), is_needed=trace.dt is None)
        for folder, is_near in self._around(path.parent).items():
            has_step = trace.dt is not None or any(listed.dt for _, listed in found)
            if has_step and (found or trace.units or not is_near):
                break
            naming = [own for own in self._in(folder) if own.names_files and own.mentions(path)]
            found += _said_of(path, naming, is_needed=is_near and not has_step)
        for source, listed in found:
            self.used |= source.files
            trace = _completed(path, trace, listed, source.path)
        if trace.dt is None:
            self._account_for_lists(path)
        return trace

    def _account_for_lists(self, path: Path) -> None:
        """For a record that none gives a step: its folder's own list stops it, and any other is named."""
        folder = path.parent
        beside = [own for own in self._beside(folder) if own.gives_steps]
        around = [own for own in self._all(self._around(folder)) if own.gives_steps]
        for own in (*beside, *(own for own in around if own.names_files and self._serves(own, folder))):
            if own.is_sure:
                raise InputError(
                    f"{path}: states no time step, and {own.path} gives none for it. One step is never "
                    f"applied beside a list of steps. {own.remedy(path)}; or move it to another folder."
                )
        unused = beside + [own for own in around if own.is_sure or (own.names_files and own.mentions(path))]
        for own in {own.path.parent: own for own in reversed(unused)}.values():
            notify(
                "input.assumed",
                f"{own.path}: may list time steps, but gives none to some records in {folder}. If the steps are "
                "theirs, put them beside the records in a CSV file headed 'file,dt'.",
                MODEST,
            )

    def _all(self, folders: Iterable[Path]) -> list[StepList]:
        return [own for folder in folders for own in self._in(folder)]


def _serves(own: StepList, folder: Path) -> bool:
    with suppress(InputError), collect_notices():
        return any(own.of(file) for file in list_folder(folder))
    return False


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
                notify("input.left_out", f"{error} The list is not used.", MODEST)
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
        notify(
            "input.header",
            f"{path}: states a step of {dt:g} s, which is used, but {source.name} gives {listed.dt:g} s.",
            MODEST,
        )
    if units and listed.units and acceleration_scale(units) != acceleration_scale(listed.units):
        notify(
            "input.header",
            f"{path}: states units of {units}, which are used, but {source.name} gives {listed.units}.",
            MODEST,
        )
    samples = len(trace.values)
    if listed.count is not None and trace.dt is None:
        check_rough_count(path, samples, listed.count, "its list")
    elif listed.count not in (None, samples):
        notify("input.header", f"{path}: has {samples} samples, but {source.name} gives {listed.count}.")
    if dt and listed.duration and abs(samples * dt - listed.duration) > 2 * dt + 0.05 * listed.duration:
        notify(
            "input.header",
            f"{path}: lasts {samples * dt:g} s at its step of {dt:g} s, but is listed as {listed.duration:g} s. "
            "Check that it is whole, and that the lists are in the same order.",
            MODEST,
        )
    return replace(trace, dt=dt, units=units, vertical=trace.vertical or listed.vertical)
