"""`quakelife sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from quakelife.cli.output import JsonFlag, print_json, print_summary, progress_bars, warning_printer
from quakelife.cli.run import EngineChoice, EngineOption, JobsOption, SchedulerOption
from quakelife.common.messages import notices_to


def sweep(
    study: Annotated[str, typer.Argument(metavar="STUDY.toml | EXAMPLE", help="Such as sweep-strength.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/<name>.")] = None,
    engine: EngineOption = EngineChoice.AUTO,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run one study over many structures and sites, and find the best design."""
    from quakelife.study.sweep import read_sweep

    source = read_sweep(study)

    from quakelife.engines.pool import open_pool
    from quakelife.stages.setup import folder_name
    from quakelife.stages.sweep import run_sweep
    from quakelife.store.publication import SWEEP

    folder = out or Path("results") / folder_name(source.source.name)
    printer = warning_printer()
    with notices_to(printer), open_pool(jobs, scheduler) as pool, progress_bars() as progress:
        swept = run_sweep(source, folder, pool, engine.value, progress)
    if as_json:
        summary = {"table": str(folder / SWEEP), "rows": swept.rows, "failed": swept.failed}
        print_json(summary | {"best": swept.best, "audit": swept.audit, "warnings": swept.warnings})
    else:
        print_summary(swept.summary(folder / SWEEP))
    printer(swept.notices)
