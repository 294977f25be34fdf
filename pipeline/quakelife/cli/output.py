"""What the commands print: results on standard output, everything else on standard error."""

import json
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from quakelife.common.notices import Tell, once
from quakelife.common.progress import Advance, Progress

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]

LOG_INTERVAL = 60.0  # s between lines of progress, where there is no terminal to draw bars on
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _printable(text: str, encoding: str | None) -> str:
    """Users' text moves no cursor, and fails on no terminal."""
    encoding = encoding or "utf-8"
    return _CONTROL.sub("?", text).encode(encoding, "backslashreplace").decode(encoding)


def print_line(text: str) -> None:
    print(_printable(text, sys.stdout.encoding))


def print_aside(text: str) -> None:
    print(_printable(text, sys.stderr.encoding), file=sys.stderr)


def print_error(message: str) -> None:
    print_aside(f"Error: {message}")


def print_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        print_aside(f"Warning: {notice}")


def warning_printer(prefix: str = "") -> Tell:
    return once(lambda notice: print_notices([prefix + notice]))


def print_json(content: object) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_last: bool = False) -> None:
    """A cell too wide for the terminal folds; none is cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, heading in enumerate(headings):
        is_text = not column or (text_last and column == len(headings) - 1)
        table.add_column(Text(heading), justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_printable(cell, sys.stdout.encoding)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    from rich import progress

    columns = [progress.TextColumn("{task.description}", markup=False), progress.BarColumn()]
    columns += [progress.TaskProgressColumn(), progress.TimeRemainingColumn(elapsed_when_finished=True)]
    console = Console(stderr=True)
    bars = progress.Progress(*columns, console=console, transient=True)
    with bars if console.is_terminal else nullcontext():  # older rich prints a blank line even if disabled

        def start(description: str, total: float) -> Advance:
            task = bars.add_task(description, total=total)
            next_line = time.monotonic() + LOG_INTERVAL

            def advance(amount: float) -> None:
                nonlocal next_line
                bars.advance(task, amount)
                if not console.is_terminal and time.monotonic() > next_line:
                    next_line = time.monotonic() + LOG_INTERVAL
                    print_aside(f"{description}: {bars.tasks[task].percentage:.0f} %")

            return advance

        yield start
