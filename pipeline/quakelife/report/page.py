"""report.html, from the templates."""

import itertools
import math
from base64 import b64encode
from collections.abc import Mapping, Sequence

import jinja2

from quakelife.calibration.entries.features import OF_THE_SITE
from quakelife.calibration.omissions import cost_advice, in_words, left_out
from quakelife.calibration.wording import CRITERION_LABELS, MODEL_LABELS, MODEL_NAMES, NOTABLE_CHANGE
from quakelife.common.numbers import significant
from quakelife.common.units import KILO
from quakelife.exports.rows import Row
from quakelife.report.chart import Chart
from quakelife.report.charts.states import short_names
from quakelife.report.evidence import Evidence
from quakelife.report.style import COLUMN_WIDTH


def render_page(
    evidence: Evidence, tables: Mapping[str, list[Row]], charts: Sequence[Chart], images: Mapping[str, bytes]
) -> str:
    """`images` holds each chart's PNG."""
    has_models = evidence.calibration.models_by_criterion()
    return template("report.html").render(
        evidence=evidence,
        calibration=evidence.calibration,
        site=evidence.site,
        tables=tables,
        charts={chart.name: chart for chart in charts},
        images=images,
        labels=MODEL_LABELS,
        missing=left_out(evidence.calibration),
        cost_advice=cost_advice,
        model_names=MODEL_NAMES,
        criteria={key: CRITERION_LABELS[key] for key in ("drift", "increments") if key in has_models},
        short_names=short_names(evidence.states),
        in_words=in_words,
        OF_THE_SITE=OF_THE_SITE,
        KILO=KILO,
        NOTABLE_CHANGE=NOTABLE_CHANGE,
        COLUMN_WIDTH=COLUMN_WIDTH,
    )


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("quakelife.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(significant=significant, change=_change, entry=_entry, base64=_base64)
    environment.globals["next_figure"] = itertools.count(1).__next__  # numbers follow the page
    return environment.get_template(name)


def _change(relative: float | None) -> str:
    if relative is None:
        return "–"
    if relative >= 9:
        return f"× {significant(1 + relative)}"
    return f"{100 * relative:+z.1f} %".replace("+0.0", "0.0").replace("-", "\N{MINUS SIGN}")


def _entry(value: float) -> str:
    """Of a matrix. A probability near 1 keeps three figures of its distance from 1."""
    if 0.9 < value < 1:
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)), 12)}f}".rstrip("0").rstrip(".")
    return f"{value:,.0f}" if value == round(value) else significant(value).replace("-", "\N{MINUS SIGN}")


def _base64(content: bytes) -> str:
    return b64encode(content).decode("ascii")
