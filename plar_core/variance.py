"""σ̂: a kernel estimate on the squared residuals, as one factor per input."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plar_core import bandwidths
from plar_core.arrays import Floats
from plar_core.binning import Bins, training_sets
from plar_core.smoothing import Smoother

FLOOR = 1e-6  # of the mean square: a lone residual of zero must not give σ̂ = 0


@dataclass(frozen=True)
class Factor:
    bins: Bins
    bandwidth: float
    values: Floats  # of σ̂, by training set


def fit_factors(squares: Floats, inputs: Sequence[Bins], given: Floats | None) -> list[Factor]:
    """Each factor is fitted to what the earlier ones leave; the first carries the unit."""
    factors: list[Factor] = []
    for j, bins in enumerate(inputs):
        if factors:
            squares = squares / factors[-1].bins.read(factors[-1].values[-1]) ** 2
        sums = bins.sums(squares)
        bandwidth = _cross_validate(bins, sums) if given is None else float(given[j])
        factors.append(Factor(bins, bandwidth, np.sqrt(_variance(bins, sums, bandwidth))))
    return factors


def _variance(bins: Bins, sums: Floats, bandwidth: float) -> Floats:
    smoother = Smoother(training_sets(bins.counts), bins.grid, bandwidth)
    variance: Floats = smoother(training_sets(sums)[:, None])[:, 0]
    return np.maximum(variance, FLOOR * float(sums.sum() / bins.counts.sum()))


def _cross_validate(bins: Bins, sums: Floats) -> float:
    def deviance(bandwidth: float) -> float:
        variance = _variance(bins, sums, bandwidth)[:-1]
        return float(np.sum(bins.counts * np.log(variance) + sums / variance))

    return float(min(np.unique(bandwidths.candidates(bins)), key=deviance))
