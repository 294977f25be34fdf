"""How damage states are named, coloured and given panels, the same in every figure."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal, TypedDict

import numpy as np

from quakelife.common.arrays import FloatArray
from quakelife.common.colours import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from quakelife.plotting.chart import STYLE, Axes, Figure
from quakelife.responses.demand import Demand

BAND: dict[str, Any] = {"alpha": 0.3, "linewidth": 7, "solid_capstyle": "butt"}

_BEFORE_FAILURE = (GREEN, SKY, BLUE, PURPLE, ORANGE, VERMILION)  # from mild to severe
_FIRST_USED = (GREEN, BLUE, ORANGE, VERMILION, PURPLE, SKY)
_PANELS_ACROSS = 4
_KEYS_ACROSS = 9
_LONGEST_LABEL = 12
_CLOSEST_LABELS = 0.035  # of an axis


class DemandAxis(TypedDict):
    """What a figure shows of a `Demand`."""

    symbol: str
    label: str
    in_a_shock: str
    so_far: str
    limits: list[float]


def demand_axis(demand: Demand) -> DemandAxis:
    return DemandAxis(
        symbol=demand.symbol,
        label=demand.label,
        in_a_shock=demand.in_a_shock,
        so_far="Largest so far" if demand.accumulates else f"Largest {demand.words} so far",
        limits=list(demand.limits),
    )


def short_names(states: Sequence[str], longest: int = _LONGEST_LABEL) -> list[str]:
    """Names that fit a figure. A state goes by its number if the font lacks its letters, or names would be alike."""
    from matplotlib import font_manager

    style = font_manager.FontProperties(family=STYLE["font.family"], style="normal", weight="normal")
    letters = font_manager.get_font(font_manager.findfont(style)).get_charmap()
    numbers, names = [f"#{number}" for number in range(len(states))], []
    for number, state in zip(numbers, states, strict=True):
        name = unicodedata.normalize("NFC", " ".join(state.split()))
        if len(name) > longest:
            name = name[: longest - 1].rstrip() + "…"
        is_drawable = name.isprintable() and all(ord(letter) in letters for letter in name)
        names.append(name if is_drawable else number)
    return names if len(set(names)) == len(names) else numbers


def state_labels(states: Sequence[str], longest: int = _LONGEST_LABEL) -> tuple[str, ...]:
    """The short names, escaped: matplotlib reads $ as a formula, and hides legend labels that start with _."""
    names = (name.replace("$", r"\$") for name in short_names(states, longest))
    return tuple(f" {name}" if name.startswith("_") else name for name in names)


def state_colours(count: int) -> list[str]:
    """A colour for each state, and black for failure. Colours are blended only where there are too few."""
    from matplotlib.colors import LinearSegmentedColormap, to_hex

    if count - 1 <= len(_BEFORE_FAILURE):
        return [*sorted(_FIRST_USED[: count - 1], key=_BEFORE_FAILURE.index), "black"]
    blend = LinearSegmentedColormap.from_list("states", _BEFORE_FAILURE)
    return [*map(to_hex, blend(np.linspace(0, 1, count - 1))), "black"]


def panels_height(panels: int, keys: int = 0) -> float:
    """The height in inches of `state_panels` under a legend of so many `keys`."""
    return 0.5 + 1.6 * math.ceil(panels / _PANELS_ACROSS) + 0.17 * math.ceil(keys / _KEYS_ACROSS)


def state_panels(
    figure: Figure, titles: Sequence[str], x_label: str, y_label: str, same_x: bool = True
) -> list[Axes]:
    """A panel for each title, all on one vertical scale."""
    rows = math.ceil(len(titles) / _PANELS_ACROSS)
    across = math.ceil(len(titles) / rows)
    panels: list[Axes] = []
    for place, title in enumerate(titles):
        first = panels[0] if panels else None
        axes = figure.add_subplot(rows, across, place + 1, sharex=first if same_x else None, sharey=first)
        axes.set_title(title, y=1)  # a given height spares matplotlib a search for one
        axes.tick_params(labelleft=place % across == 0)
        panels.append(axes)
    figure.supxlabel(x_label)
    figure.supylabel(y_label)
    return panels


def state_bands(axes: Axes, edges: FloatArray, orientation: Literal["vertical", "horizontal"]) -> None:
    """Shades the states between their `edges`."""
    span = axes.axvspan if orientation == "vertical" else axes.axhspan
    for (low, high), colour in zip(pairwise(edges), state_colours(len(edges) - 1), strict=True):
        span(low, high, facecolor=(colour, BAND["alpha"]), edgecolor="white", linewidth=0.8, zorder=0)
    axes.grid(False)


def states_legend(
    figure: Figure, labels: Sequence[str], first: int, lines: Mapping[str, Mapping[str, Any]], **look: Any
) -> None:
    """Adds a legend: the states from `first` on, as lines with this `look`, and then other `lines` by label."""
    from matplotlib.lines import Line2D

    colours = state_colours(len(labels))
    keys = [Line2D([], [], color=colours[i], label=labels[i], **look) for i in range(first, len(labels))]
    keys += [Line2D([], [], label=label, **line) for label, line in lines.items()]
    rows = math.ceil(len(keys) / _KEYS_ACROSS)
    for across in range(math.ceil(len(keys) / rows), 0, -1):
        legend = figure.legend(handles=keys, loc="outside upper center", ncols=across, handlelength=1.8)
        if legend.get_window_extent().width < 0.98 * figure.get_figwidth() * figure.dpi:
            return
        legend.remove()


def spaced(places: Sequence[float], span: float, closest: float = _CLOSEST_LABELS) -> list[int]:
    """Which of the rising `places` on an axis of length `span` have room for a label, the last first."""
    kept = [len(places) - 1]
    for index in range(len(places) - 2, -1, -1):
        if places[kept[-1]] - places[index] >= closest * span:
            kept.append(index)
    return kept
