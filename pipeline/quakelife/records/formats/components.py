"""An agency's columns of samples, one for each component, below its header."""

from pathlib import Path

from quakelife.common.arrays import FloatArray
from quakelife.common.errors import InputError
from quakelife.io.number_table import read_table, require_finite


def read_components(path: Path, text: str, last_title: int, names: list[str]) -> tuple[FloatArray, list[int]]:
    """A column for each of `names`, from below line `last_title`; and the line of each row."""
    # Blank lines in place of the header keep the line numbers.
    table = read_table(path, "\n" * last_title + "\n".join(text.split("\n")[last_title:]))
    columns = table.columns()
    if len(columns) != len(names):
        raise InputError(
            f"{path}, line {table.lines[0]}: holds {len(columns)} columns under {len(names)} directions. "
            "Correct the line of directions."
        )
    for values in columns:
        require_finite(path, values, table.lines)
    return columns, table.lines
