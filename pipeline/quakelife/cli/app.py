"""The commands. Each imports its work when it runs, so that --help answers at once."""

import sys
from typing import Annotated

import typer

from quakelife.cli import aftershocks, compare, export, hazard, pushover, records, reliability, response, run
from quakelife.cli.output import print_error, print_notices
from quakelife.common.messages import QuakelifeError, collect_notices

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    run.run,
    run.sweep,
    compare.compare,
    response.ida,
    pushover.pushover,
    run.init,
    records.records,
    hazard.hazard,
    reliability.reliability,
    aftershocks.aftershocks,
    export.export,
    response.history,
    export.schema,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"quakelife {version('quakelife')}")
        raise typer.Exit


@app.callback()
def quakelife(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """How long a structure survives its site's earthquakes as damage accumulates."""


def run_command(arguments: list[str] | None) -> None:
    with collect_notices() as notices:
        try:
            app(arguments, prog_name="quakelife", obj=arguments is None)  # whether the process is ours
        except QuakelifeError as error:
            notices.clear()  # a refusal is one message
            print_error(str(error))
            sys.exit(1)
        finally:
            print_notices(notices)
