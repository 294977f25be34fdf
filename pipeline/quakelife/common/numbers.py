"""Numbers as people read them."""

import math


def significant(value: float, digits: int = 3) -> str:
    """The value to `digits` figures, keeping trailing zeros, and without an exponent from 0.0001 to a billion."""
    rounded = float(f"{value:.{digits}g}")
    if 10 ** (digits - 1) <= abs(rounded) < 1e9:
        return f"{rounded:,.0f}"
    return f"{rounded:#.{digits}g}" if rounded else "0"


def matrix_entry(value: float) -> str:
    """A probability near 1 keeps three figures of its distance from 1."""
    if 0.9 < value < 1:
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)), 12)}f}".rstrip("0").rstrip(".")
    return f"{value:,.0f}" if value == round(value) else significant(value)


def counted(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def change(relative: float) -> str:
    """A relative change in per cent, or as a factor where that would be hard to read."""
    return f"{relative:+z.0%}" if relative < 9 else f"× {significant(1 + relative, 2)}"


def duration(seconds: float) -> str:
    """A time to two figures, in a unit that suits."""
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{significant(seconds / length, 2)} {unit}"
    return f"{significant(seconds, 2)} seconds"
