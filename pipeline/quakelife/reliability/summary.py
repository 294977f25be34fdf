"""What every lifetime model prints."""

import math
from contextlib import suppress
from typing import Any

from quakelife.common.errors import InputError
from quakelife.common.numbers import significant
from quakelife.common.summary import Listing, Summarised, Summary

_AGES = (10, 50, 100)


class LifetimeSummary(Summarised):
    def _about(self) -> Summary:
        raise NotImplementedError

    def _summary(self: Any) -> Summary:
        rows = []
        for age in _AGES:
            with suppress(InputError):  # simulated lives end somewhere
                rows.append([f"Failure by age {age}", significant(self.failure_probability(age))])
        for name, years in (("Mean", self.mean_life()), ("Median", self.median_life())):
            rows.append(
                [f"{name} life, years", significant(years) if years < math.inf else "no end in sight"]
            )
        return [*self._about(), Listing(["From new", "Value"], rows)]
