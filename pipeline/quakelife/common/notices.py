"""Things a user should know that do not stop the work."""

import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import takewhile
from types import FrameType


class QuakelifeWarning(UserWarning):
    """Input was mended or left out, or a result deserves caution."""


Tell = Callable[[Iterable[str]], None]
"""Shows notices now, ahead of long work. They are kept with the results all the same."""

_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notify(message: str) -> None:
    """Hand `message` to the innermost `collect_notices`, or else issue it as a Python warning."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, QuakelifeWarning, stacklevel=_callers_level())
    elif message not in collected:
        collected.append(message)


def _callers_level() -> int:
    """Of the first frame outside this package, so that a warning points at the user's own line."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
    return 1 + sum(1 for _ in takewhile(_is_ours, frames))


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("quakelife.")


def once(show: Callable[[str], None]) -> Tell:
    """Passes over those that it has shown."""
    shown: set[str] = set()

    def tell(notices: Iterable[str]) -> None:
        for notice in notices:
            if notice not in shown:
                shown.add(notice)
                show(notice)

    return tell


def untold(notices: Iterable[str]) -> None:
    """For a caller that reads them from the results."""


@contextmanager
def collect_notices() -> Iterator[list[str]]:
    """Gather the notices of a block, each once, in order."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
