"""`quakelife sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from quakelife.cli.output import JsonFlag, print_json, print_summary, progress_bars, warning_printer
from quakelife.cli.run import EngineChoice, EngineOption, JobsOption, SchedulerOption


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
    tell = warning_printer()
    with open_pool(jobs, scheduler) as pool, progress_bars() as progress:
        findings = run_sweep(source, folder, pool, engine.value, progress, tell)
    if as_json:
        summary = {"table": str(folder / SWEEP), "rows": findings.rows, "failed": findings.failed}
        print_json(summary | {"best": findings.best, "audit": findings.audit, "warnings": findings.warnings})
    else:
        print_summary(findings.summary(folder / SWEEP))
    tell(findings.warnings)
