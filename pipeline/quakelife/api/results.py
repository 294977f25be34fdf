"""What a run and a sweep give back."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from quakelife.calibration.document import Calibration
from quakelife.calibration.file import read_calibration
from quakelife.common.given import as_path, wrong_type
from quakelife.common.messages import InputError, notify
from quakelife.common.summary import Summarised, Summary
from quakelife.exports.tables import as_written
from quakelife.plotting.chart import Chart
from quakelife.report.sweep_summary import SweepSummary
from quakelife.store.publication import CALIBRATION, RESPONSES, SWEEP
from quakelife.store.responses_file import open_responses

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Results(Summarised):
    """The `folder` that a run wrote, and its `calibration`, as `read_calibration` gives it.

    `study` is not needed, and gives a warning: figures are drawn from the folder alone.
    """

    def __init__(self, folder: str | Path, *, study: object = None) -> None:
        self.folder: Path = as_path("Results", folder, "the folder of a run").absolute()
        self.calibration: Calibration = read_calibration(self.folder / CALIBRATION)
        self._charts: list[Chart] = []
        self._responses: bytes | None = None
        if study is not None:
            notify(
                "unused.option",
                "Results does not use `study`: it draws from what the folder holds. Leave it out.",
            )

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def table(self, name: str) -> "pandas.DataFrame":
        """A table of responses.h5, such as "ida" or "records", with records and statuses by name."""
        if not isinstance(name, str):
            raise wrong_type("table", name, 'a name such as "ida"')
        with open_responses(self.folder / RESPONSES, self._responses) as stored:
            if not self._responses:
                self._check_folder()
            return stored.frame(name)

    def figure(self, name: str) -> "Figure":
        """A new matplotlib `Figure` of the report, by the name of its file, such as "ida" or "answer".

        It draws the run's stored numbers, even after `report=False`, needs no pyplot, and changes none of
        matplotlib's settings.
        """
        from quakelife.plotting.saving import figure_of
        from quakelife.report.figures import stored_charts
        from quakelife.report.format_1.figures import format_1_chart

        try:
            if not self._charts:
                self._check_folder()
                self._charts = stored_charts(self.folder / RESPONSES)
            return figure_of(self._charts or [format_1_chart(self.folder, self.calibration, name)], name)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{self.folder}: the data of the figure {name!r} are changed, or from a newer quakelife "
                f"({error!r}). Run the study again, or upgrade quakelife."
            ) from error

    def _check_folder(self) -> None:
        ours, now = (
            each.provenance and each.provenance.model_dump(exclude={"files"})
            for each in (self.calibration, read_calibration(self.folder / CALIBRATION))
        )
        if ours != now:
            raise InputError(
                f"{self.folder}: another run has since replaced these results. Give each study its own name or "
                "`out`, and run this one again."
            )

    def _summary(self) -> Summary:
        warnings = [f"Warning: {warning}" for warning in self.calibration.warnings]
        return [*self.calibration._summary(), *warnings, f"Folder: {self.folder}"]


@dataclass(frozen=True, eq=False, repr=False)
class SweepResults(Summarised):
    """The `folder` that a sweep wrote."""

    folder: Path
    _swept: SweepSummary
    _csv: bytes

    def __repr__(self) -> str:
        return str(self)

    def table(self) -> "pandas.DataFrame":
        """sweep.csv: a row for each structure and site."""
        import pandas

        words = dict.fromkeys(("site", "name", "error", "warnings"), str)
        table = pandas.read_csv(io.BytesIO(self._csv), dtype=words, keep_default_na=False, na_values=[""])
        for column in table.columns.intersection(list(words)):
            table[column] = table[column].map(as_written, na_action="ignore")
        return table

    def figure(self, name: str) -> "Figure":
        """A new copy of any map, by the name of its file, such as "map_failure_empirical"."""
        from quakelife.plotting.saving import figure_of
        from quakelife.report.sweep_report import sweep_charts

        return figure_of(sweep_charts(self._swept), name)

    def _summary(self) -> Summary:
        return [
            *self._swept.summary(self.folder / SWEEP),
            *(f"Warning: {warning}" for warning in self._swept.warnings),
        ]
