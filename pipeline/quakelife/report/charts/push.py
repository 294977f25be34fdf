"""A model's own pushover curve, over its cycles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from quakelife.common.colours import BLUE, DASHED, VERMILION
from quakelife.common.sheets import Sheet, stacked, where
from quakelife.common.units import KILO
from quakelife.plotting.chart import WIDE_WIDTH, Chart
from quakelife.plotting.style import GUIDE, legend_above
from quakelife.structures.push import Ending, Push
from quakelife.structures.pushover_backbone import Point

_LINES: dict[str, dict] = {
    "cyclic": {"label": "Cycles", "color": BLUE, "linewidth": 0.6},
    "monotonic": {"label": "Pushover", "color": "black"},
    "fit": {"label": "Elastic-plastic fit", "color": VERMILION, "linestyle": DASHED},
    "stop": {"label": "No convergence", "color": VERMILION, "linestyle": "none", "marker": "x"},
}


def push_chart(push: Push, fit: Sequence[Point]) -> Chart:
    traces = {
        name: trace for name, trace in (("monotonic", push.monotonic), ("cyclic", push.cyclic)) if trace
    }
    parts = [(name, trace.roof, trace.shear) for name, trace in traces.items()]
    if fit:
        along, up = np.transpose([(0, 0), *fit])
        parts.append(("fit", along, up))
    for name, trace in traces.items():
        if trace.ending == Ending.NOT_CONVERGED:
            parts.append((f"{name} stop", trace.roof[-1:], trace.shear[-1:]))
    table = stacked(
        {"curve": name, "roof_displacement_m": roof, "base_shear_kN": shear / KILO}
        for name, roof, shear in parts
    )
    caption = "Under forces in proportion to mass times the first mode's shape, with gravity held."
    return Chart("push", "Pushover", caption, table, _draw, 3.0, WIDE_WIDTH)


def _draw(figure: Figure, table: Sheet) -> None:
    panels = [["monotonic", "fit", "monotonic stop"], ["cyclic", "monotonic", "cyclic stop"]]
    panels = [names for names in panels if names[0] in table["curve"]]
    labelled = set()
    for axes, names in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        axes.axhline(0, **GUIDE)
        for name in (name for name in names if name in table["curve"]):
            rows, line = where(table, curve=name), dict(_LINES[name.split()[-1]])
            if line["label"] in labelled:
                del line["label"]
            labelled.add(line.get("label"))
            axes.plot(rows["roof_displacement_m"], rows["base_shear_kN"], **line)
        axes.set(xlabel="Roof displacement (m)", ylabel="Base shear (kN)")
        if names[0] == "monotonic":
            axes.set(xlim=(0, None), ylim=(0, None))
    legend_above(figure, 4)
