"""responses.h5: one group a table, one dataset a column. docs/reference/files.md describes the format."""

import io
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import h5py
import numpy as np

from quakelife.common.arrays import Columns, FloatArray
from quakelife.common.errors import InputError, QuakelifeError
from quakelife.common.sheets import Sheet
from quakelife.engines.audit import Audit
from quakelife.engines.responses import MEASURES, Responses, Status
from quakelife.records.record import Record
from quakelife.records.recordings import recordings

if TYPE_CHECKING:
    import pandas

FORMAT = "quakelife responses"
FORMAT_VERSION = 1

# Column: the attribute of Responses that it holds, and its stored type.
_SHOCK_COLUMNS = {
    "sequence": ("sequence", "<i4"),
    "position": ("position", "<i4"),
    "record": ("record", "<i4"),
    "scale": ("scale", "<f8"),
    "start_m": ("start", "<f8"),
    "max_m": ("maximum", "<f8"),
    "min_m": ("minimum", "<f8"),
    "residual_m": ("end", "<f8"),
    "hysteretic_energy_j": ("energy", "<f8"),
    "status": ("status", "i1"),
}
_STORED_AS = {"offset": "offset_m"} | {name: column for column, (name, _) in _SHOCK_COLUMNS.items()}
# With two directions, each one's columns, in the order of `Responses.by_direction`.
_BY_DIRECTION = [f"{axis}_{_STORED_AS[name]}" for axis in "xy" for name in MEASURES]
_ROWS_PER_CHUNK = 4096
_FIGURES = "figures"  # the one group that is no table: each of its datasets is one

Rows = TypeVar("Rows", bound=Columns)


class NotWrittenError(QuakelifeError):
    """The new file failed. Not an OSError, lest it be blamed on the old file that is open beside it."""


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
            (table, name, len(own)) for table in self.file for name, own in self.file[table].items()
        )

    def verify(self) -> None:
        """Read everything, through the checksums."""
        for table in self.file:
            for _ in self.pieces(table):
                pass

    def pieces(self, table: str) -> Iterator[dict[str, np.ndarray]]:
        """At least one, even of an empty table."""
        columns, piece = self.file[table], 64 * _ROWS_PER_CHUNK
        for start in range(0, max(len(column) for column in columns.values()) or 1, piece):
            yield {name: column[start : start + piece] for name, column in columns.items()}

    def shocks(self, table: str) -> Responses:
        stored = self.file[table]
        columns = {name: stored[column][()] for column, (name, _) in _SHOCK_COLUMNS.items()}
        columns["offset"] = stored.get("offset_m", stored["start_m"])[()]  # only the lives have a use for it
        if _BY_DIRECTION[0] in stored:
            both = np.column_stack([stored[column][()] for column in _BY_DIRECTION])
            columns["by_direction"] = both.reshape(-1, 2, len(MEASURES))
        return Responses(
            **{
                name: data.astype(np.int64) if data.dtype.kind == "i" else data
                for name, data in columns.items()
            }
        )

    def audit(self, table: str) -> Audit:
        attributes = self.file[table].attrs
        return Audit(
            int(attributes["audit_analyses"]),
            float(attributes["audit_largest_error"]),
            int(attributes["audit_chaotic"]),
        )

    def statuses(self, table: str) -> dict[Status, int]:
        """How many shocks ended in each way."""
        ended = self.file[table]["status"][()]
        return {status: int(np.count_nonzero(ended == status)) for status in Status}

    def column(self, table: str, name: str) -> np.ndarray:
        return self.file[table][name][()]

    def columns(self, table: str, kind: type[Rows]) -> Rows:
        return kind(**{field.name: self.file[table][field.name][()] for field in fields(kind)})

    def frame(self, table: str) -> "pandas.DataFrame":
        """With each record's name and each status's name in place of their numbers."""
        import pandas

        if table not in (tables := [name for name in self.file if name != _FIGURES]):
            raise InputError(
                f"{self.file.filename}: has no table {table!r}. Its tables are {', '.join(tables)}."
            )
        frame = pandas.DataFrame({name: _values(column) for name, column in self.file[table].items()})
        for column in frame.columns.intersection(
            [] if "sub_catalogue" in frame else ["record", "first_record"]
        ):
            frame[column] = pandas.Categorical.from_codes(
                frame[column], _values(self.file["records"]["name"])
            )
        if "status" in frame:
            frame["status"] = pandas.Categorical.from_codes(
                frame["status"], [code.name.lower() for code in Status]
            )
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
        self.append(
            "records",
            {
                "name": np.array([record.name for record in records], dtype=h5py.string_dtype()),
                "samples": np.array([len(record.acceleration) for record in records]),
                "dt_s": np.array([record.dt for record in records]),
                "pga_g": np.array([record.pga_g for record in records]),
                "sa_g": record_sa_g,
                "recording": recordings(records),
                "synthetic": np.array([record.synthetic for record in records]),
                "sha256": np.array([record.digest for record in records], dtype=h5py.string_dtype()),
            },
        )

    @_writing()
    def append(self, table: str, columns: Mapping[str, np.ndarray]) -> None:
        group = self.file[table] if table in self.file else self.file.create_group(table, track_order=True)
        for name, values in columns.items():
            if name not in group:
                # A checksum turns a damaged file into an error instead of a wrong number.
                checked = values.dtype.kind != "O"
                group.create_dataset(
                    name, (0,), values.dtype, maxshape=(None,), chunks=(_ROWS_PER_CHUNK,), fletcher32=checked
                )
            column = group[name]
            column.resize(len(column) + len(values), axis=0)
            column[len(column) - len(values) :] = values

    def copy(self, source: ResponsesReader, table: str) -> None:
        """In pieces, and through the checksums."""
        for piece in source.pieces(table):
            self.append(table, piece)

    def append_shocks(
        self, table: str, responses: Responses, own_sa_g: FloatArray | None = None, /, **more: np.ndarray
    ) -> None:
        """`own_sa_g` is for shocks whose records are not the suite's."""
        columns = {
            column: getattr(responses, name).astype(kind) for column, (name, kind) in _SHOCK_COLUMNS.items()
        }
        sa_g = (
            np.abs(responses.scale) * (self._record_sa_g if own_sa_g is None else own_sa_g)[responses.record]
        )
        if responses.by_direction.size:
            more |= dict(
                zip(_BY_DIRECTION, responses.by_direction.reshape(len(responses), -1).T, strict=True)
            )
        self.append(table, {**columns, "sa_g": sa_g, "peak_m": responses.peak, **more})

    @_writing()
    def add_figure(self, name: str, table: Sheet, drawing: Mapping[str, Any]) -> None:
        columns = [
            np.char.encode(column, "utf-8", "backslashreplace") if column.dtype.kind == "U" else column
            for column in map(np.asarray, table.values())
        ]
        rows = np.rec.fromarrays(
            columns, dtype=[(key, own.dtype) for key, own in zip(table, columns, strict=True)]
        )
        stored = self.file.create_dataset(
            f"{_FIGURES}/{name}", data=rows, maxshape=(None,), compression=1, fletcher32=True
        )
        stored.attrs["drawing"] = json.dumps(drawing)

    @_writing()
    def note_answer(self, key: str) -> None:
        self.file.attrs["answer_key"] = key

    @_writing()
    def seal(self, table: str, key: str, audit: Audit = Audit()) -> None:  # noqa: B008 (frozen)
        """Mark the table complete, and fit for reuse by a run whose inputs have the digest `key`."""
        self.file[table].attrs.update(
            key=key,
            audit_analyses=audit.analyses,
            audit_largest_error=audit.largest_error,
            audit_chaotic=audit.chaotic,
        )


class MemoryWriter(ResponsesWriter):
    """The same tables with no file, and none of HDF5's cost for each."""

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
    """Without a `path`, the responses stay in memory."""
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
