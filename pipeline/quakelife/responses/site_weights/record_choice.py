"""Which record a simulated shock has, where the records are weighted to the site."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from quakelife.common.arrays import FloatArray, IntArray
from quakelife.hazard.shapes import level_below
from quakelife.responses.site_hazard import SiteHazard

_MAGNITUDE_STEP = 0.25


@dataclass(frozen=True, eq=False)
class RecordChoice:
    cumulative: FloatArray
    """The records' cumulative shares, by [group of shocks, level, record]."""
    group: IntArray
    """The group of each kind of shock."""

    @classmethod
    def of(cls, site_hazard: SiteHazard, by_scenario: bool) -> Self:
        """The site's choice. By scenario, the kinds are each one's mainshock and, after all those, its aftershocks."""
        parts, group = [site_hazard], np.zeros(1, np.int64)
        if by_scenario and (site := site_hazard.site) and (scenarios := site_hazard.scenarios):
            has_memory = np.array([bool(each) for each in site.occurrences])[scenarios.source]
            alike = np.column_stack([has_memory, np.floor(scenarios.magnitude / _MAGNITUDE_STEP)])
            group = np.unique(alike, axis=0, return_inverse=True)[1].ravel()
            rates = [scenarios.rate * (group == number) for number in range(group.max() + 1)]
            parts = [site_hazard.only(rate) if rate.any() else site_hazard for rate in rates]
            group = np.append(group, group + len(parts))
            parts += [part.aftershocks() for part in parts]
        assert site_hazard.weighting
        shares = np.array([site_hazard.weighting.shares(part.shapes).T for part in parts if part.shapes])
        # Rounded, so that no life depends on the last bits of a spectrum.
        return cls(np.cumsum(shares / shares.sum(axis=2, keepdims=True), axis=2).round(8), group)

    @property
    def shares(self) -> FloatArray:
        """The records' shares, by row and record."""
        return np.diff(self.cumulative, prepend=0.0).reshape(-1, self.cumulative.shape[2])

    def usual_shares(self, sa_g: FloatArray) -> FloatArray:
        """The records' mean shares over all groups, by intensity and record."""
        return np.diff(self.cumulative.mean(axis=0), prepend=0.0)[level_below(sa_g)[0]]

    def rows(self, kind: IntArray | int, sa_g: FloatArray, draws: FloatArray) -> IntArray:
        """Drawing one of the two nearest levels gives shares that are straight between them."""
        below, past = level_below(sa_g)
        return self.group[kind] * self.cumulative.shape[1] + below + (draws < past)

    def records(
        self, kind: IntArray | int, sa_g: FloatArray, draws: FloatArray, more_draws: FloatArray
    ) -> IntArray:
        row, records = self.rows(kind, sa_g, more_draws), self.cumulative.shape[2]
        return np.minimum(np.searchsorted(self._end_to_end, 2 * row + draws) - row * records, records - 1)

    @cached_property
    def _end_to_end(self) -> FloatArray:
        rows = self.cumulative.reshape(-1, self.cumulative.shape[2])
        return (rows + 2 * np.arange(len(rows))[:, None]).ravel()
