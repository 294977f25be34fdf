"""The callbacks by which long work reports its progress."""

from collections.abc import Callable

Advance = Callable[[float], None]
"""Takes the amount of work just done."""

Progress = Callable[[str, float], Advance]
"""Starts a task, given its description and its total amount of work."""


def unwatched(description: str, total: float) -> Advance:
    return lambda amount: None
