"""responses.h5: one group a table, one dataset a column. docs/reference/files.md describes the format."""

import io
import json
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, fields
from itertools import starmap
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import h5py
import numpy as np

from quakelife.common.arrays import Columns, FloatArray, Sheet
from quakelife.common.messages import InputError
from quakelife.engines.audit import Audit
from quakelife.engines.interface import MEASURES, Measure, Responses, Status
from quakelife.records.record import Record
from quakelife.records.recordings import recordings
from quakelife.store.publication import NotWrittenError

if TYPE_CHECKING:
    import pandas

FORMAT = "quakelife responses"
FORMAT_VERSION = 1

# All other columns are floats.
_STORED_TYPES = {"sequence": "<i4", "position": "<i4", "record": "<i4", "status": "i1"}
_ROWS_PER_CHUNK = 4096
_FIGURES = "figures"  # the one group that is no table: each of its datasets is one

Rows = TypeVar("Rows", bound=Columns)


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, ValueError) as error:  # h5py chooses by what HDF5 was doing
        if not (number := re.search(r"errno = (\d+)", str(error))) and not isinstance(error, OSError):
            raise
        raise NotWrittenError(os.strerror(int(number[1])) if number else str(error)) from error


class ResponsesReader:
    """The tables of a stored file."""

    def __init__(self, file: h5py.File) -> None:
        self.file = file

    def holds(self, table: str, key: str) -> bool:
        """Whether the table is there, and was computed from the inputs whose digest is `key`."""
        return table in self.file and self.file[table].attrs.get("key") == key

    def attribute(self, table: str, name: str) -> Any:
        return self.file[table].attrs[name]

    def figures(self) -> Iterator[tuple[str, Sheet, dict[str, Any]]]:
        """Each figure's name, its table, and the rest that drawing it takes."""
        for name, stored in self.file.get(_FIGURES, {}).items():
            rows = stored[()]
            table = {
                key: np.char.decode(rows[key], "utf-8") if rows.dtype[key].kind == "S" else rows[key]
                for key in rows.dtype.names
            }
            yield name, table, json.loads(stored.attrs["drawing"])

    def answer_key(self) -> str:
        return self.file.attrs.get("answer_key", "")

    def layout(self) -> list[tuple[str, str, int]]:
        """Every table's columns, with their lengths."""
        return sorted(
            (table, name, len(rows)) for table in self.file for name, rows in self.file[table].items()
        )

    def verify(self) -> None:
        """Read everything, through the checksums."""
        for table in self.file:
            for _ in self.pieces(table):
                pass

    def pieces(
        self, table: str, names: Collection[str] = (), piece: int = 64 * _ROWS_PER_CHUNK
    ) -> Iterator[dict[str, np.ndarray]]:
        """The table's rows in pieces, of all columns or those named; at least one, even of an empty table."""
        columns = {name: self.file[table][name] for name in names or self.file[table]}
        for start in range(0, max(len(column) for column in columns.values()) or 1, piece):
            yield {name: column[start : start + piece] for name, column in columns.items()}

    def shocks(self, table: str) -> Responses:
        stored = self.file[table]
        if "units" not in stored.attrs:  # it is empty, or from a release that may not have stored the offsets
            return Responses.of(stored, [measure for measure in MEASURES if measure.column in stored])
        return Responses.of(stored, starmap(Measure, json.loads(stored.attrs["units"]).items()))

    def audit(self, table: str) -> Audit:
        attributes = self.file[table].attrs
        return Audit(*(attributes[f"audit_{field.name}"].item() for field in fields(Audit)))

    def statuses(self, table: str) -> dict[Status, int]:
        """How many shocks ended in each way."""
        ended = self.file[table]["status"][()]
        return {status: int(np.count_nonzero(ended == status)) for status in Status}

    def column(self, table: str, name: str) -> np.ndarray:
        return self.file[table][name][()]

    def columns(self, table: str, kind: type[Rows]) -> Rows:
        return kind(**{field.name: self.file[table][field.name][()] for field in fields(kind)})

    def frame(self, table: str) -> "pandas.DataFrame":
        """The table, with the names of records and statuses in place of their numbers."""
        import pandas

        if table not in (tables := [name for name in self.file if name != _FIGURES]):
            raise InputError(
                f"{self.file.filename}: has no table {table!r}. Its tables are {', '.join(tables)}."
            )
        frame = pandas.DataFrame({name: _values(column) for name, column in self.file[table].items()})
        labels = {"status": [status.name.lower() for status in Status]}
        if "sub_catalogue" not in frame:  # the record of a train's shock is a row of the catalogue
            labels |= dict.fromkeys(["record", "first_record"], _values(self.file["records"]["name"]))
        for column in frame.columns.intersection(list(labels)):
            frame[column] = pandas.Categorical.from_codes(frame[column], labels[column])
        return frame


class _Group(dict[str, np.ndarray]):
    """As much of an HDF5 group as a reader uses."""

    def __init__(self) -> None:
        self.attrs: dict[str, object] = {}


class ResponsesWriter(ResponsesReader):
    """A new file, written table by table."""

    def __init__(self, file: h5py.File, records: Sequence[Record], record_sa_g: FloatArray) -> None:
        super().__init__(file)
        self._record_sa_g = record_sa_g
        columns = {
            "name": np.array([record.name for record in records], dtype=h5py.string_dtype()),
            "samples": np.array([len(record.acceleration) for record in records]),
            "dt_s": np.array([record.dt for record in records]),
            "pga_g": np.array([record.pga_g for record in records]),
            "sa_g": record_sa_g,
            "recording": recordings(records),
            "synthetic": np.array([record.synthetic for record in records]),
            "sha256": np.array([record.digest for record in records], dtype=h5py.string_dtype()),
        }
        self.append("records", columns)

    @_writing()
    def append(self, table: str, columns: Mapping[str, np.ndarray]) -> None:
        group = self.file[table] if table in self.file else self.file.create_group(table, track_order=True)
        for name, values in columns.items():
            if name in group:
                column = group[name]
                start = len(column)
                column.resize(start + len(values), axis=0)
                column[start:] = values
            else:
                # A checksum turns a damaged file into an error instead of a wrong number.
                checked = values.dtype.kind != "O"
                group.create_dataset(
                    name, data=values, maxshape=(None,), chunks=(_ROWS_PER_CHUNK,), fletcher32=checked
                )

    @_writing()
    def note(self, table: str, **attributes: object) -> None:
        self.file[table].attrs.update(attributes)

    def copy(self, source: ResponsesReader, table: str) -> None:
        """Copy a table in pieces, through the checksums. Its shocks' intensities are in this file's measure."""
        units = source.file[table].attrs.get("units")
        for piece in source.pieces(table):
            if units and "sub_catalogue" not in piece:
                piece["sa_g"] = np.abs(piece["scale"]) * self._record_sa_g[piece["record"]]
            self.append(table, piece)
        if units:
            self.note(table, units=units)

    def append_shocks(
        self, table: str, shocks: Responses, record_sa_g: FloatArray | None = None, /, **more: np.ndarray
    ) -> None:
        """`record_sa_g` is for shocks whose records are not the suite's, and `more` are further columns."""
        columns = {
            name: values.astype(_STORED_TYPES.get(name, "<f8")) for name, values in shocks.columns().items()
        }
        unscaled = self._record_sa_g if record_sa_g is None else record_sa_g
        sa_g = np.abs(shocks.scale) * unscaled[shocks.record]
        self.append(table, {**columns, "sa_g": sa_g, "peak_m": shocks.peak, **more})
        if len(shocks):  # without any, a part may lack some of the measures
            self.note(table, units=json.dumps({measure.column: measure.unit for measure in shocks.measures}))

    @_writing()
    def add_figure(self, name: str, table: Sheet, drawing: Mapping[str, Any]) -> None:
        columns = [
            np.char.encode(column, "utf-8", "backslashreplace") if column.dtype.kind == "U" else column
            for column in map(np.asarray, table.values())
        ]
        types = [(key, column.dtype) for key, column in zip(table, columns, strict=True)]
        rows = np.rec.fromarrays(columns, dtype=types)
        stored = self.file.create_dataset(
            f"{_FIGURES}/{name}", data=rows, maxshape=(None,), compression=1, fletcher32=True
        )
        stored.attrs["drawing"] = json.dumps(drawing)

    @_writing()
    def note_answer(self, key: str) -> None:
        self.file.attrs["answer_key"] = key

    def seal(self, table: str, key: str, audit: Audit = Audit()) -> None:  # noqa: B008 (frozen)
        """Mark the table complete, and fit for reuse by a run whose inputs have the digest `key`."""
        self.note(table, key=key, **{f"audit_{name}": value for name, value in asdict(audit).items()})


class MemoryWriter(ResponsesWriter):
    """A store with no file, and none of HDF5's cost for each table."""

    def __init__(self, records: Sequence[Record], record_sa_g: FloatArray) -> None:
        super().__init__({}, records, record_sa_g)

    def append(self, table: str, columns: Mapping[str, np.ndarray]) -> None:
        group = self.file.setdefault(table, _Group())
        for name, values in columns.items():
            group[name] = np.concatenate([group.get(name, values[:0]), values])


@contextmanager
def open_responses(path: Path, content: bytes | None = None) -> Iterator[ResponsesReader]:
    """The file at `path`, or else the `content` that it once had."""
    remedy = "Move or delete it and run the study again, or choose another folder with --out."
    if not (content or path.is_file()):
        raise InputError(f"{path}: no such file. Give a folder that `quakelife run` wrote.")
    try:
        with h5py.File(io.BytesIO(content) if content else path, "r") as file:
            if file.attrs.get("format") != FORMAT:
                raise InputError(f"{path}: was not written by quakelife. {remedy}")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path}: has format {version}, from a newer quakelife. Upgrade quakelife to use it."
                )
            yield ResponsesReader(file)
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{path}: is damaged or in use ({error}). {remedy}") from None


@contextmanager
def create_responses(
    path: Path | None, records: Sequence[Record], record_sa_g: FloatArray
) -> Iterator[ResponsesWriter]:
    """A new store. Without a `path`, the responses stay in memory."""
    if not path:
        yield MemoryWriter(records, record_sa_g)
        return
    with _writing():
        # A cached chunk is written when its dataset is dropped, and h5py can only ignore a failure then.
        file = h5py.File(path, "w", rdcc_nbytes=0)
    try:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
        yield ResponsesWriter(file, records, record_sa_g)
    except BaseException:
        with suppress(Exception):  # on a full disk this fails too, and would hide the cause
            file.close()
        raise
    with _writing():
        file.close()


def _values(column: h5py.Dataset) -> Any:
    return column.asstr()[()] if isinstance(column, h5py.Dataset) and column.dtype.kind == "O" else column[()]
