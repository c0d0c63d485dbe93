"""The distribution of standardised residuals, kept as order statistics.

Only some are kept: those that a regular ladder of levels asks for, and more towards both ends.
Those levels are exact, and others are interpolated between their neighbours.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from typing import Self

import numpy as np
from scipy import special

from plar_core.arrays import Floats, Ints

ROUNDING = 1e-9  # 0.95 × 100 must be rank 95, whatever its last bit
TAIL_FREEDOM = 4  # beyond the sample, tails are taken to be Student's, and heavy
DEGENERATE = 1e-3  # standardised residuals this close together come from an exact fit


@dataclass(frozen=True)
class Quantiles:
    n: int
    ranks: Ints
    values: Floats

    @classmethod
    def of(cls, sample: Floats, resolution: int = 2000) -> Self:
        ranks = _kept_ranks(len(sample), resolution)
        return cls(len(sample), ranks, np.sort(sample)[ranks - 1])

    def at(self, level: float) -> float:
        """The smallest value that a share `level` of the sample does not exceed."""
        return self._ranked(ceil(self.n * level - ROUNDING))

    def predictive(self, level: float) -> float:
        """The quantile for a new residual: rank (n + 1)·level, rounded away from the median."""
        if self.values[-1] - self.values[0] < DEGENERATE:
            return float(special.ndtri(level))
        outer = max(level, 1 - level)
        rank = ceil((self.n + 1) * outer - ROUNDING)
        value = self._ranked(rank if level >= 0.5 else self.n + 1 - rank)
        if rank <= self.n:
            return value
        median = self._ranked((self.n + 1) / 2)
        wanted, reached = special.stdtrit(
            TAIL_FREEDOM, [min(outer, 1 - 1e-12), 1 - 1 / (self.n + 1)]
        )
        return float(median + (value - median) * wanted / reached)

    def bounds(self, level: float) -> tuple[float, float]:
        """A central interval with that coverage, widened if need be to hold zero."""
        return min(self.predictive((1 - level) / 2), 0), max(self.predictive((1 + level) / 2), 0)

    def shortage(self, level: float) -> str | None:
        """A warning, if the sample is too small to have the ranks that `bounds` needs."""
        needed = ceil((1 + level) / (1 - level) - ROUNDING)
        if self.n >= needed:
            return None
        return (
            f"There are too few residuals for level {level:g}: {self.n}, where {needed} are "
            "needed. The interval is extrapolated; use a lower level, or more data."
        )

    def _ranked(self, rank: float) -> float:
        return float(np.interp(rank, self.ranks, self.values))


@lru_cache(64)
def _kept_ranks(n: int, resolution: int) -> Ints:
    levels = np.arange(resolution + 1) / resolution
    outer = np.ceil((n + 1) * levels[levels >= 0.5] - ROUNDING)
    tail = np.geomspace(1, max(n / resolution, 1), 12).round()
    ranks = np.concatenate(
        [np.ceil(n * levels - ROUNDING), outer, n + 1 - outer, tail, n + 1 - tail]
    )
    ranks = np.sort(np.clip(ranks, 1, n).astype(np.int32))
    return ranks.compress(np.diff(ranks, prepend=0) > 0)
