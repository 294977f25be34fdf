"""A figure as a value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from quakelife.common.sheets import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMN_WIDTH = 3.5  # inches: one column of a journal, and legible on a phone
WIDE_WIDTH = 7.2  # two columns


@dataclass(frozen=True, eq=False)
class Chart:
    """`draw` sees only `table`, so the CSV is what is drawn; bind plain parameters to it with `partial`.

    Users' text reaches the drawing only through `state_labels`, since matplotlib reads $ as a formula and the
    font lacks many letters.
    """

    name: str
    title: str
    caption: str
    table: Sheet
    draw: Callable[["Figure", Sheet], None]
    height: float
    width: float = COLUMN_WIDTH
    """Both in inches."""
