"""`quakelife run`, `init` and `history`."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from quakelife.cli.output import (
    JsonFlag,
    print_json,
    print_line,
    print_notices,
    progress_bars,
    warning_printer,
)
from quakelife.common.errors import InputError
from quakelife.common.notices import collect_notices


class EngineChoice(StrEnum):
    AUTO = "auto"
    OPENSEES = "opensees"


JobsOption = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the analyses on this Dask cluster.")
]
EngineOption = Annotated[
    EngineChoice,
    typer.Option(case_sensitive=False, help="auto: compiled, and audited in OpenSees. opensees: all there."),
]


@contextmanager
def warnings_first() -> Iterator[None]:
    """Print the block's notices as it ends, not after the long work that follows. A refusal prints none."""
    with collect_notices() as notices:
        yield
    print_notices(notices)


def run(
    studies: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STUDY.toml | EXAMPLE]...", help="Default: the example sulmona-epp."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Default: results/<name>. Several studies go to DIR/<name>."),
    ] = None,
    engine: EngineOption = EngineChoice.AUTO,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Analyse a structure, calibrate its damage models and write a report.

    A study with no structure gets a report of its hazard.
    """
    from quakelife.study.reading import DEFAULT_EXAMPLE, HazardStudyFile, read_any_study

    with warnings_first():
        sources = [read_any_study(study) for study in studies or [DEFAULT_EXAMPLE]]

    from quakelife.study.inputs import load_inputs

    tells = [warning_printer(f"{source.name}: " * (len(sources) > 1)) for source in sources]
    loaded = [
        source if isinstance(source, HazardStudyFile) else load_inputs(source, jobs, tell)
        for source, tell in zip(sources, tells, strict=True)
    ]

    from quakelife.cli.site_summary import print_site, site_json
    from quakelife.cli.summary import print_summary
    from quakelife.engines.pool import open_cluster
    from quakelife.stages.run import folder_name, run_study
    from quakelife.stages.site import report_site

    names = [folder_name(source.name) for source in sources]
    for source, name in zip(sources, names, strict=True):
        if [other.lower() for other in names].count(name.lower()) > 1:
            raise InputError(
                f"{source.path}: another study would also write to {name}/. Give each its own name."
            )
    folders = [out] if out and len(sources) == 1 else [(out or Path("results")) / name for name in names]
    documents = []
    for inputs, folder, tell in zip(loaded, folders, tells, strict=True):
        if isinstance(inputs, HazardStudyFile):
            site = report_site(inputs, inputs.study.hazard.period(), folder)
            documents.append(site_json(site))
            if not as_json:
                print_site(site, folder)
            continue
        with open_cluster(scheduler) as cluster, progress_bars() as progress:
            calibration, reused = run_study(inputs, folder, engine.value, jobs, progress, cluster)
        documents.append(calibration.model_dump(exclude_none=True))
        if not as_json:
            print_summary(calibration, folder, reused)
        tell(calibration.warnings)
    if as_json:
        print_json(documents[0] if len(documents) == 1 else documents)


def init(folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: JsonFlag = False) -> None:
    """Write a commented study that runs as it is."""
    from quakelife.study.template import create_study

    study = create_study(folder)
    if as_json:
        print_json({"study": str(study)})
    else:
        print_line(
            f"Wrote {study} and an illustrative hazard curve beside it. Edit them, then: quakelife run {study}"
        )


def history(
    study: Annotated[str, typer.Argument(metavar="STUDY.toml | EXAMPLE")],
    shocks: Annotated[
        list[str],
        typer.Argument(metavar="RECORD=SA...", help="A record's name and Sa(T) in g; negative reverses it."),
    ],
    engine: EngineOption = EngineChoice.AUTO,
    as_json: JsonFlag = False,
) -> None:
    """Print, as CSV, displacement and force at every step of one or more shocks in a row."""
    from quakelife.stages.history import load_shocks, trace_shocks

    with warnings_first():
        chosen = load_shocks(study, [_parse_shock(shock) for shock in shocks])
    frame = trace_shocks(chosen, engine.value)
    if as_json:
        print_json(frame.to_dict("list"))
    else:
        print(frame.to_csv(index=False, float_format="%.10g", lineterminator="\n"), end="")


def _parse_shock(text: str) -> tuple[str, float]:
    name, _, sa_g = text.rpartition("=")
    try:
        return name, float(sa_g)
    except ValueError:
        raise InputError(
            f"{text!r} is not a shock. Give a record's name and Sa in g, as in KOBE/NIS090=0.45."
        ) from None
