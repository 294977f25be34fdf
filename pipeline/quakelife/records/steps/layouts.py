"""The lists that other programs spread over several files, known by those files' names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from quakelife.common.messages import InputError
from quakelife.io.cells import Cells, is_remark, parse_number, read_cells
from quakelife.io.table import Table, number_table, require_finite
from quakelife.records.formats.samples import timed
from quakelife.records.options import check_step
from quakelife.records.steps.tables import STEPS_NAME, SUFFIXES, Listed, Names

# Each file is known by its stem in lower case, where {} stands for the part that they share.
_LINE_BY_LINE = {  # the steps; and the files of counts, durations and scale factors, by their headings
    "(.*)_dts": {"npts": "{}_npts", "durs": "{}_durs", "scale factors": "{}_sf_used"},  # EzGM
    "(gm)timesteps": {"npts": "{}numpoints"},  # AutoSDA
}
_FILE_BY_FILE = (  # the record, its step or times, and its count
    ("acc_(.+)", "dts_{}", ""),  # oq-vmtk
    ("acc_(.+)", "dt_{}", ""),
    ("sortedeqfile_(.+)", "dtfile_{}", "numpointsfile_{}"),
    ("(.+)", "{}_dt", ""),
    ("(.+)", "{}", ""),  # only in a folder of steps
)


def line_by_line(path: Path, beside: list[Path], names: Names) -> tuple[list[Path], Table | None]:
    """The files of the list whose steps are in `path`; and their table, if each is a column and some hold names."""
    steps = _lines(path) if names.is_declared or STEPS_NAME.search(path.stem) else {}
    if 2 * sum(parse_number(step) is not None for step in steps.values()) <= len(steps):
        return [path], None
    stems = {stem: file for stem, file in _by_stem(beside).items() if not STEPS_NAME.search(file.stem)}
    files, is_known = {}, False
    for pattern, columns in _LINE_BY_LINE.items():
        if shared := re.fullmatch(pattern, path.stem.casefold()):
            is_known, stems = True, {stem: file for stem, file in stems.items() if stem.startswith(shared[1])}
            files = {
                heading: stems.pop(stem)
                for heading, kind in columns.items()
                if (stem := kind.format(shared[1])) in stems
            }
    # A single step may be that of one record, beside the names of others.
    candidates = {stem: file for stem, file in stems.items() if file != path and (is_known or len(steps) > 1)}
    naming = {
        f"file {stem}": file
        for stem, file in candidates.items()
        if any(names.find(line)[0] for line in _lines(file).values())
    }
    if not naming:
        return [path], None
    files |= naming
    cells = {file: _lines(file).values() for file in (path, *files.values())}
    for file, column in cells.items():
        if len(column) != len(steps):
            raise InputError(
                f"{path}: has {len(steps)} step(s), but {file.name} has {len(column)} line(s). "
                "Give each record a line in both, in the same order."
            )
    rows = dict(zip(steps, map(list, zip(*cells.values(), strict=True)), strict=True))
    return list(cells), Table(Cells(path, rows), list(steps), ["dt", *files])


def file_by_file(records: list[Path], beside: list[Path]) -> Iterator[tuple[list[Path], Path, Listed]]:
    """The files that hold a record's step and count, that record, and what they say."""
    stems = _by_stem(beside)
    for record in records:
        for pattern, *kinds in _FILE_BY_FILE:
            shared = re.fullmatch(pattern, record.stem.casefold())
            steps, counts = (stems.get(kind.format(shared[1])) if shared else None for kind in kinds)
            if steps and steps.with_suffix("") != record.with_suffix(""):
                values, lines = number_table(read_cells(steps)).flat()
                require_finite(steps, values, lines)
                dt, count = float(values[0]), None
                if len(values) > 1:
                    dt, count = timed(steps, values, values, lines, [])[1], len(values)
                if counts:
                    count = int(number_table(read_cells(counts)).flat()[0].astype(int)[0])
                check_step(dt, f"{steps}: the step")
                yield [steps, counts or steps], record, Listed(steps, dt, count=count)


def _lines(file: Path) -> dict[int, str]:
    with suppress(InputError):
        cells = read_cells(file)
        return {line: cells.text(line).strip(" \t\"',;") for line in cells if not is_remark(cells.text(line))}
    return {}


def _by_stem(files: list[Path]) -> dict[str, Path]:
    return {file.stem.casefold(): file for file in files if file.suffix.lower() in SUFFIXES}
