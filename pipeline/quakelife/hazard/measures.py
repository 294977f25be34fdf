"""The intensity measure of a curve, as metadata, headings, titles and file names spell it."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

PERIOD_TOLERANCE = 0.02
_LONGEST_PERIOD = 20.0  # s; a larger number is a year or a calculation's

_DECIMAL = r"\d*[.,p]\d+"
_NUMBER = rf"(?:{_DECIMAL}|\d_\d+(?=s)|[1-9]\d*|0)"
_SECONDS = r"[ _-]?s(?:ec(?:ond)?s?)?(?![a-z])"
_SA = r"(?<![a-z])(?:p?sa|s_a|spectral[ _]acceleration)"
_NAMES = {
    "AvgSA": r"(?:avg|average)[ _-]?(?:sa|spectral)|sa[ _,-]?(?:avg|ave)",
    "PGA": r"pga|peak[ _]ground[ _]acceleration|ag(?=_g|\s*[(\[]|$)",
    "PGV": r"pgv|peak[ _]ground[ _]velocity",
    "PGD": r"pgd|peak[ _]ground[ _]displacement",
    "MMI": r"mmi",
}
_PERIODS = (
    rf"{_SA} ?[(\[] ?(?:t\w? ?= ?)?({_NUMBER})(?:{_SECONDS})? ?(?:[)\];]|,(?= |\d+ ?%|\D))",  # SA(0.5)
    rf"{_SA}[ _=-]?t?[ _=]?({_DECIMAL})(?![\d%]| ?(?:g|%|hz)(?![a-z]))",  # SA0P5, sa_0.5
    rf"(?:{_SA}(?: at)?|(?<![a-z])(?:t\d?(?= ?=)|t|(?<!return.)period))[ _=:@-]*({_NUMBER}){_SECONDS}",  # T = 1 s
    rf"(?:(?<![^\s_-])|(?<=\())({_NUMBER})(?:(?-i:s)|[ -]?sec(?:ond)?s?)(?![a-z])",  # 1.0s, but not 12.1 S
    rf"(?<![\w.,])({_NUMBER}) ?(hz)",
)


_TIED_AVERAGE = re.compile(
    rf"(?<![a-z])(?:avg[ _-]?sa|sa[ _-]?avg[ _-]?([23])) ?\( ?({_DECIMAL}|[1-9]\d?) ?s? ?\)", re.I
)


@dataclass(frozen=True)
class Measure:
    """`name` is SA, with its `period` in seconds, or that of another measure."""

    name: str
    period: float | None = None
    spelling: str = field(default="", compare=False)
    """The name of an average that is tied to a period, as OpenQuake writes it: Sa_avg2(0.5)."""
    averaged: tuple[float, ...] = field(default=(), compare=False)
    """The periods of an average, if they are known."""

    @classmethod
    def at(cls, period: float) -> "Measure":
        """Sa at a period in seconds, of which 0 is PGA."""
        return cls("SA", period) if period else cls("PGA")

    def __str__(self) -> str:
        return self.spelling or (self.name if self.period is None else f"{self.name}({self.period:g})")

    @property
    def is_acceleration(self) -> bool:
        return self.name in ("SA", "PGA", "AvgSA")

    def stands_for(self, wanted: "Measure") -> bool:
        """An average whose periods are unknown is taken to have those wanted."""
        periods, others = (sorted(each.averaged or filter(None, [each.period])) for each in (self, wanted))
        if self.name != wanted.name or not (periods and others):
            return self.name == wanted.name
        errors = (abs(one / other - 1) for one, other in zip(periods, others, strict=False))
        return len(periods) == len(others) and max(errors) <= PERIOD_TOLERANCE + 1e-12


def find_measure(*labels: str) -> Measure | None:
    """The measure that `labels` name first. Sa without a period says nothing."""
    for label in (unicodedata.normalize("NFKC", label) for label in labels):
        if tied := _TIED_AVERAGE.search(label):
            return _tied_average(tied[1], float(re.sub("[,pP]", ".", tied[2])))
        found = [
            (match.start(), Measure(name))
            for name, spelling in _NAMES.items()
            if (match := re.search(rf"(?<![a-z])(?:{spelling})(?![a-z])", label, re.I))
        ]
        # A period beside AvgSA is the centre of its range.
        if Measure("AvgSA") not in [measure for _, measure in found]:
            found += _spectral(label)
        if found:
            return min(found, key=lambda pair: pair[0])[1]
    return None


def declared_measure(imt: str) -> Measure:
    """The measure in a field made for it, where an unknown name is a measure too."""
    is_plain = re.match(r"(?:p?sa|pga|avgsa)(?![a-z])", imt, re.I)
    return (find_measure(imt) if is_plain else None) or Measure(imt)


def _tied_average(reach: str | None, period: float) -> Measure:
    """Sa_avg2 and Sa_avg3 take ten even periods from 0.2 T to 2 T or 3 T (Aristeidou et al. 2024)."""
    if not reach:
        return Measure("AvgSA", spelling=f"AvgSA({period})")
    periods = np.linspace(0.2 * period, int(reach) * period, 10)
    return Measure("AvgSA", None, f"Sa_avg{reach}({period})", tuple(periods.round(10).tolist()))


def _spectral(label: str) -> list[tuple[int, Measure]]:
    found = []
    for spelling in _PERIODS:
        if match := re.search(spelling, label, re.I):
            number = float(re.sub("[,pP_]", ".", match[1]))
            period = 1 / number if match.lastindex == 2 and number else number
            if period <= _LONGEST_PERIOD:
                found.append((match.start(), Measure.at(period)))
    return found
