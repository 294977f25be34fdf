"""Files that are known but not read, and so must never be taken for plain columns."""

import re
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.io.archive import read_bytes
from quakelife.records.formats.trace import NotAccelerationError, Trace

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SEARCH_REPORT = re.compile(r"Time Series Search Report", re.I)
_OBSPY_TEXT = re.compile(r"^TIMESERIES .* samples", re.I | re.M)


def refuse_hdf5(path: Path) -> None:
    try:
        with path.open("rb") as file:  # such a file is often over the limit of size
            start = file.read(len(_HDF5))
    except OSError:
        start = read_bytes(path)
    if start.startswith(_HDF5):
        raise InputError(
            f"{path}: is HDF5, such as an ASDF workspace, which is not supported. Export its accelerations as "
            "miniSEED, as SAC, or as two columns under 'time (s), acceleration (g)'."
        )


def recognises(head: str) -> bool:
    return bool(_SEARCH_REPORT.search(head) or _OBSPY_TEXT.search(head))


def read(path: Path, text: str) -> list[Trace]:
    if _SEARCH_REPORT.search(text):
        raise NotAccelerationError(path, "a PEER search report")
    raise InputError(
        f"{path}: the SLIST and TSPAIR formats are not supported. Give the record as miniSEED, as SAC, "
        "or as two columns under a header such as 'time (s), acceleration (g)'."
    )
