"""A figure as a value. Making one loads no matplotlib; only drawing it does."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from quakelife.common.sheets import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:
    Axes = Figure = Any

COLUMN_WIDTH = 3.5  # inches: one column of a journal, and legible on a phone
WIDE_WIDTH = 7.2  # two columns

Draw = TypeVar("Draw", bound=Callable[..., None])
DRAWINGS: dict[str, Callable[..., None]] = {}
"""The function that draws each of a run's figures, by name. A stored figure can call nothing else."""


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure's data and how to draw them. `draw` sees only `table`, so the CSV is what is drawn.

    Bind its other parameters by keyword, with `partial`. A run stores them, so they must be fit for JSON. Users'
    text is drawn only through `state_labels`, since matplotlib reads $ as a formula and the font lacks many letters.
    """

    name: str
    title: str
    caption: str
    table: Sheet
    draw: Callable[[Figure, Sheet], None]
    height: float
    width: float = COLUMN_WIDTH
    """Width and height are in inches."""


def draws(*names: str) -> Callable[[Draw], Draw]:
    """Marks the function that draws a run's figures of these names, from any release's folder."""

    def register(draw: Draw) -> Draw:
        DRAWINGS.update(dict.fromkeys(names, draw))
        return draw

    return register
