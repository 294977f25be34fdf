"""The truncated Gutenberg-Richter distribution of magnitude."""

import math
from dataclasses import dataclass

import numpy as np

from quakelife.common.arrays import FloatArray

BIN_WIDTH = 0.1
HAIR = 1e-9  # of a magnitude: past rounding, yet no change in the shaking


@dataclass(frozen=True)
class GutenbergRichter:
    """The density falls as 10^(−b m) between the two magnitudes."""

    smallest: float
    largest: float
    b_value: float

    def share_below(self, magnitude: FloatArray) -> FloatArray:
        beta = self.b_value * math.log(10)
        excess = np.clip(magnitude, self.smallest, self.largest) - self.smallest
        return np.expm1(-beta * excess) / math.expm1(-beta * (self.largest - self.smallest))

    def quantile(self, share: FloatArray) -> FloatArray:
        beta = self.b_value * math.log(10)
        return self.smallest - np.log1p(share * math.expm1(-beta * (self.largest - self.smallest))) / beta

    def bins(self, width: float = BIN_WIDTH, cut_at: float = math.inf) -> tuple[FloatArray, FloatArray]:
        """The middles of equal bins no wider than `width`, and the share of each. None spans `cut_at`."""
        count = max(1, math.ceil((self.largest - self.smallest) / width - 1e-9))
        edges = np.linspace(self.smallest, self.largest, count + 1)
        if self.smallest < cut_at < self.largest:
            edges = np.union1d(edges, [cut_at])
        return (edges[:-1] + edges[1:]) / 2, np.diff(self.share_below(edges))
