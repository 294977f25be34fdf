"""What a curve's ordinates are: rates, probabilities or return periods, by the file's word and the user's."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from quakelife.common.errors import InputError
from quakelife.io.labels import words
from quakelife.io.rows import parse_number

Column = Literal["rate", "probability", "return_period"]

KINDS: dict[Column, set[str]] = {  # in order of preference, when a file gives several
    "rate": {"rate", "rates", "annualrate", "frequency", "freq", "lambda", "λ", "maf", "mafe", "afe", "afoe"},
    "return_period": {"return", "returnperiod", "rp", "tr"},
    "probability": {"probability", "probabilities", "prob", "poe", "poes", "apoe", "ape"},
}
_SPAN = re.compile(r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)[\s_-]*(?:y|yrs?|years?)(?![a-z])", re.I)
_PERCENTAGE = re.compile(r"\d ?%")  # damping or a fractile, and no unit
_YEARS_CURE = "--years, or `years` under [hazard] in a study"


@dataclass(frozen=True)
class Ordinates:
    kind: Column
    years: float  # that a probability refers to
    percent: bool


def kind_said(path: Path, column: Column | None, years: float | None) -> Column | None:
    """What the user's options say that the ordinates are."""
    if column is not None and column not in get_args(Column):
        raise InputError(
            f"{path}: the column cannot be {column!r}. Use one of {', '.join(get_args(Column))}."
        )
    if years is None:
        return column
    if not 0 < years < float("inf"):
        raise InputError(
            f"{path}: {years:g} years is no time span. Give a positive number with {_YEARS_CURE}."
        )
    if column not in (None, "probability"):
        raise InputError(
            f"{path}: years go with a probability, but the column is given as {column}. Drop one."
        )
    return "probability"


def kind_stated(heading: str) -> Column | None:
    kinds = [kind for kind, spellings in KINDS.items() if words(heading) & spellings]
    return kinds[0] if len(kinds) == 1 else None


def years_stated(label: str) -> float | None:
    match = _SPAN.search(label)
    return parse_number(match[1]) if match else None


def find_ordinates(path: Path, heading: str, said: Column | None, years: float | None) -> Ordinates:
    """What the `heading` and the user agree on. Nothing is guessed."""
    stated = kind_stated(heading)
    if stated and said and stated != said:
        raise InputError(
            f"{path}: the file says {stated} ({heading!r}), but --column or --years (`column` or `years` "
            f"under [hazard] in a study) says {said}. Leave the option out, or correct the file."
        )
    kind = stated or said
    if kind is None:
        raise InputError(
            f"{path}: does not say whether its values are annual rates, probabilities or return periods. "
            "Give --column rate, --column return_period, or --years Y for probabilities in Y years "
            "(`column` or `years` under [hazard] in a study)."
        )
    in_percent = "%" in _PERCENTAGE.sub("", heading) or bool(words(heading) & {"percent", "pct"})
    percent = kind != "return_period" and in_percent
    return Ordinates(kind, _years(path, heading, kind, years), percent)


def _years(path: Path, heading: str, kind: Column, years: float | None) -> float:
    stated = years_stated(heading) or (1.0 if words(heading) & {"annual", "apoe", "ape"} else None)
    if kind != "probability":
        if stated not in (None, 1):
            raise InputError(f"{path}: the heading {heading!r} is not for one year. Give annual rates.")
        return 1.0
    if stated and years and stated != years:
        raise InputError(
            f"{path}: the file is for {stated:g} year(s), not the {years:g} given with {_YEARS_CURE}. "
            "Leave the option out, or correct the file."
        )
    span = stated or years
    if span is None:
        raise InputError(f"{path}: does not say in how many years its probabilities are. Give {_YEARS_CURE}.")
    return span
