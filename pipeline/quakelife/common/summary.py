"""What a result says of itself: in a terminal, under `print`, and in a notebook."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, TextIO


@dataclass(frozen=True)
class Listing:
    """A table whose first column is words and whose others are numbers, but for the last if `ends_in_words`."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    ends_in_words: bool = False


Summary = list[str | Listing]
"""Paragraphs and tables."""

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str, encoding: str | None) -> str:
    """The text in a form that moves no cursor, and fails on no terminal."""
    encoding = encoding or "utf-8"
    return _CONTROL.sub("?", text).encode(encoding, "backslashreplace").decode(encoding)


def show(summary: Summary, file: TextIO) -> None:
    """Print a summary. A cell too wide for the terminal folds; none is cut short."""
    from rich import box, table, text
    from rich.console import Console

    for number, part in enumerate(summary):
        if number:
            print(file=file)
        if isinstance(part, str):
            print(printable(part, file.encoding), file=file)
            continue
        drawn = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for column, heading in enumerate(part.headings):
            is_words = not column or (part.ends_in_words and column == len(part.headings) - 1)
            title = text.Text(printable(heading, file.encoding))
            drawn.add_column(title, justify="left" if is_words else "right", overflow="fold")
        for row in part.rows:
            drawn.add_row(*(text.Text(printable(cell, file.encoding)) for cell in row))
        Console(file=file, width=None if file.isatty() else 200, force_jupyter=False).print(drawn)


class Summarised:
    """A result that prints its `_summary`, and shows it as HTML in a notebook."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        show(self._summary(), page := io.StringIO())
        return page.getvalue().rstrip()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        # Without these classes a notebook reads what stands between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_html, self._summary()))}</div>'


def _html(part: str | Listing) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    body = "".join(row("td", cells) for cells in part.rows)
    return f"<table><thead>{row('th', part.headings)}</thead>{body}</table>"
