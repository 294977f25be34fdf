"""The interval of a ratio or a difference between two studies. A source that they share errs alike in both."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from quakelife.calibration.answers import errors_of_answer
from quakelife.calibration.intervals import (
    DRAWS,
    SHARES,
    SHUFFLE,
    Errors,
    Result,
    draws_of,
    ends_of,
    from_logarithm,
    holding,
    logarithm,
)
from quakelife.calibration.results import RunResults
from quakelife.common.arrays import FloatArray
from quakelife.models.entry import Criterion

STRUCTURE = "structure"  # the source that stands for all the parameters under [uncertainty]


@dataclass(frozen=True, eq=False)
class Estimate:
    """One study's value at a place in calibration.json, and draws of the logarithm of its error from each source."""

    place: str
    value: float
    errors: Errors
    """Each in rising order. Empty if the value has no interval."""
    in_order: Mapping[str, FloatArray] = field(default_factory=dict)
    """The errors from the records and the branches, in an order of resamples and of branches that studies can share."""

    @classmethod
    def of_answer(cls, results: RunResults, criterion: Criterion) -> Self:
        calibration = results.calibration
        named = calibration.advised()[criterion]
        errors, resampled = errors_of_answer(calibration, named, results.spread)
        value = calibration.failure_probability[named.key]
        return cls._of(results, f"failure_probability.{named.key}", value, errors, resampled)

    @classmethod
    def of_loss(cls, results: RunResults, place: str, value: float) -> Self:
        spread = results.spread
        return cls._of(results, place, value, spread.errors[place] if spread.covers(place) else None, place)

    @classmethod
    def _of(
        cls, results: RunResults, place: str, value: float, errors: Errors | None, resampled: str | None
    ) -> Self:
        if errors is None or not value:
            return cls(place, value, {})
        errors, in_order, found = dict(errors), {}, results.realizations
        if resampled and resampled in results.spread.resampled:
            in_order["records"] = results.spread.resampled[resampled]
        if found and place in found.values:
            by_branch, errors[STRUCTURE] = found.parts(place)
            by_branch -= logarithm(place, value)
            if found.entry.branches:
                by_name = np.argsort([branch.name for branch in results.site_hazard.branches], kind="stable")
                drawn = draws_of(np.arange(len(by_name), dtype=float), found.branch_weights[by_name])
                in_order["branches"] = by_branch[by_name[drawn.astype(int)]]
                errors["branches"] = np.sort(in_order["branches"])
            else:
                errors[STRUCTURE] += by_branch
        return cls(place, value, {name: draws for name, draws in errors.items() if draws.any()}, in_order)


@dataclass(frozen=True, eq=False)
class Pair:
    """The same value in studies A and B. Sources that are not `shared` are independent."""

    a: Estimate
    b: Estimate
    shared: Collection[str]

    @property
    def sources(self) -> list[str]:
        """Those of its intervals; none if either value has no interval."""
        return list(self.a.errors | self.b.errors) if self.a.errors and self.b.errors else []

    def ratio(self) -> tuple[float | None, list[float] | None]:
        """B over A, unless A is 0; and any interval, unless it has no upper end."""
        if not self.a.value:
            return None, None
        ratio = self.b.value / self.a.value
        if not self.sources:
            return ratio, None
        ends = self._ends(lambda errors: np.diff(logarithm("", self._values(errors)))[:, 0])
        low, high = from_logarithm("", ends).tolist()
        return ratio, holding(ratio, [low, high]) if high < np.inf else None

    def fall(self) -> tuple[float, list[float] | None]:
        """A less B, and any interval."""
        fall = self.a.value - self.b.value
        if not self.sources:
            return fall, None
        return fall, holding(fall, self._ends(lambda errors: self._values(errors) @ [1, -1]).tolist())

    def _values(self, errors: FloatArray) -> FloatArray:
        place = self.a.place
        return from_logarithm(place, logarithm(place, [self.a.value, self.b.value]) + errors)

    def _ends(self, result: Result) -> FloatArray:
        errors = {}
        for source in self.sources:
            draws = self._draws(source)
            order = np.argsort(result(draws), kind="stable")
            errors[source] = draws[order[(SHARES * len(draws)).astype(int)]]
        return ends_of(errors.pop("branches", np.zeros((DRAWS, 2))), errors, result)

    def _draws(self, source: str) -> FloatArray:
        """With a column for each study. A shared source is at the same resample, branch or quantile in both."""
        a, b = (each.errors.get(source, np.zeros(DRAWS)) for each in (self.a, self.b))
        if source not in self.shared:
            return np.column_stack([a, b[SHUFFLE]])
        if source in self.a.in_order and source in self.b.in_order:
            return np.column_stack([self.a.in_order[source], self.b.in_order[source]])
        return np.column_stack([a, b])
