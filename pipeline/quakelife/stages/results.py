"""Running a study from Python, and reading what it wrote."""

from pathlib import Path
from typing import TYPE_CHECKING

from quakelife.calibration.document import Calibration
from quakelife.common.notices import notify, once
from quakelife.store.calibration_file import read_calibration
from quakelife.store.folder import CALIBRATION, RESPONSES
from quakelife.store.responses_file import open_responses
from quakelife.study.reading import DEFAULT_EXAMPLE, read_study

if TYPE_CHECKING:
    import pandas


class Results:
    """The `folder` that a run wrote, and its `calibration`."""

    def __init__(self, folder: str | Path) -> None:
        self.folder: Path = Path(folder).absolute()
        self.calibration: Calibration = read_calibration(self.folder / CALIBRATION)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def table(self, name: str) -> "pandas.DataFrame":
        """A table of responses.h5, such as "ida" or "records"."""
        with open_responses(self.folder / RESPONSES) as stored:
            return stored.frame(name)


def run(
    study: str | Path = DEFAULT_EXAMPLE,
    out: str | Path | None = None,
    *,
    engine: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Do what `quakelife run` does for one study file or example. Its warnings come as `QuakelifeWarning`.

    Those about the inputs come before the analyses. A study with no structure has no calibration to return, and
    raises `InputError`: use `quakelife hazard`.
    """
    from quakelife.engines.pool import open_cluster
    from quakelife.stages.run import folder_name, run_study  # reading results needs no matplotlib
    from quakelife.study.inputs import load_inputs

    source = read_study(study)
    folder = Path("results", folder_name(source.name)) if out is None else Path(out)
    tell = once(notify)
    with open_cluster(scheduler) as cluster:
        calibration, _ = run_study(load_inputs(source, jobs, tell), folder, engine, jobs, cluster=cluster)
    tell(calibration.warnings)
    return Results(folder)
