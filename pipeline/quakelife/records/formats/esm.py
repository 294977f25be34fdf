"""ESM, ITACA and AFAD files in DYNA 1.2 ASCII: lines of 'KEY: value', then one sample on each line."""

import re
from pathlib import Path

from quakelife.common.errors import InputError
from quakelife.io.rows import filled_lines, parse_number
from quakelife.records.formats.directions import is_vertical
from quakelife.records.formats.header import compare_peak
from quakelife.records.formats.trace import NotAccelerationError, Trace, other_quantity, read_samples

_SIGNATURE = re.compile(r"^[^\w\n]*(?:EVENT_NAME|SAMPLING_INTERVAL_S)\s*:", re.I | re.M)
_ENTRY = re.compile(r"\s*([A-Z][\w/^]*)\s*:(.*)", re.I)


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(path: Path, text: str) -> list[Trace]:
    lines = filled_lines(text)
    header, start = {}, 0
    for index, (_, line) in enumerate(lines):
        if entry := _ENTRY.match(line):
            header[entry[1].upper()], start = entry[2].strip(), index + 1
        elif header and parse_number(line.split()[0]) is not None:
            break
    kind = header.get("DATA_TYPE", "")
    quantity = other_quantity(kind)
    if quantity or (kind and "acc" not in kind.lower()):
        raise NotAccelerationError(path, quantity or repr(kind))
    count, dt = (_entry(path, header, key) for key in ("NDATA", "SAMPLING_INTERVAL_S"))
    vertical = header.get("STREAM", "").upper().endswith(("Z", "U")) or is_vertical(
        header.get("COMPONENT", "")
    )
    values, units = read_samples(path, lines[start:], round(count)), header.get("UNITS", "")
    compare_peak(path, values, parse_number(header.get(f"PGA_{units.upper()}", "")))
    return [Trace(values, dt, units or None, vertical)]


def _entry(path: Path, header: dict[str, str], key: str) -> float:
    value = parse_number(header.get(key, ""))
    if value is None or not 0 < value < float("inf"):
        raise InputError(
            f"{path}: this ESM header gives no positive number for {key}. Fetch it again, or correct it."
        )
    return value
