"""report.html, from the templates."""

import itertools
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import jinja2

from quakelife.common.arrays import Row
from quakelife.common.messages import counted, matrix_entry, significant
from quakelife.common.progress import Progress, unwatched
from quakelife.exports.tables import write_rows, write_table
from quakelife.plotting.chart import COLUMN_WIDTH, Chart
from quakelife.report.drawing import SaveCharts, save_charts
from quakelife.store.publication import REPORT

METHODS_FOLDER = Path(__file__).parents[1] / "methods"


def write_page(
    folder: Path,
    name: str,
    charts: Iterable[Chart],
    tables: Mapping[str, list[Row]],
    save: SaveCharts = save_charts,
    progress: Progress = unwatched,
    /,
    **context: object,
) -> list[Chart]:
    """Writes report.html from the template `name`, with its figures/ and tables/. Returns the `charts`."""
    charts, again = itertools.tee(charts)
    images, drawn = write_charts(folder, charts, save, progress), list(again)
    by_name = {chart.name: chart for chart in drawn}
    assert len(by_name | dict(tables)) == len(drawn) + len(tables), (
        "a name is used twice, and its CSV would be lost"
    )
    for table, rows in tables.items():
        write_rows(folder / "tables" / f"{table}.csv", rows)
    page = template(name).render(
        context, charts=by_name, unshown=images, tables=tables, COLUMN_WIDTH=COLUMN_WIDTH
    )
    (folder / REPORT).write_text(page, encoding="utf-8", errors="backslashreplace", newline="\n")
    return drawn


def write_charts(
    folder: Path, charts: Iterable[Chart], save: SaveCharts = save_charts, progress: Progress = unwatched
) -> dict[str, bytes]:
    """Writes each figure and its data, and returns the PNGs by name."""
    for part in ("figures", "tables"):
        (folder / part).mkdir(parents=True, exist_ok=True)

    def with_data() -> Iterator[Chart]:
        for chart in charts:
            write_table(folder / "tables" / f"{chart.name}.csv", chart.table)
            yield chart

    return save(with_data(), folder / "figures", progress)


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(__file__).with_name("templates"), METHODS_FOLDER]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(significant=significant, change=_change, entry=_entry, base64=_base64)
    environment.globals["next_figure"] = itertools.count(1).__next__  # numbers follow the page
    environment.globals["counted"] = counted
    return environment.get_template(name)


def _change(relative: float | None) -> str:
    if relative is None:
        return "–"
    if relative >= 9:
        return f"× {significant(1 + relative)}"
    return f"{100 * relative:+z.1f} %".replace("+0.0", "0.0").replace("-", "\N{MINUS SIGN}")


def _entry(value: float) -> str:
    return matrix_entry(value).replace("-", "\N{MINUS SIGN}")


def _base64(content: bytes) -> str:
    return b64encode(content).decode("ascii")
