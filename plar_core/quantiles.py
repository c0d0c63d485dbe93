"""The distribution of standardised residuals, kept as order statistics.

At most about 2,000 are kept: those that the levels 0.0005, 0.001, … ask for, and both ends.
Those levels are exact, and others are interpolated between their neighbours.
"""

from dataclasses import dataclass
from math import ceil
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints

RESOLUTION = 2000
ROUNDING = 1e-9  # 0.95 × 100 must be rank 95, whatever its last bit


@dataclass(frozen=True)
class Quantiles:
    n: int
    ranks: Ints
    values: Floats

    @classmethod
    def of(cls, sample: Floats) -> Self:
        n = len(sample)
        levels = np.arange(RESOLUTION + 1) / RESOLUTION
        ranks = np.unique(np.clip(np.ceil(n * levels - ROUNDING), 1, n).astype(np.int32))
        return cls(n, ranks, np.sort(sample)[ranks - 1])

    def at(self, level: float) -> float:
        """The smallest value that a share `level` of the sample does not exceed."""
        return float(np.interp(ceil(self.n * level - ROUNDING), self.ranks, self.values))
