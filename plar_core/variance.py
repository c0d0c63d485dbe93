"""σ̂: a kernel estimate on the squared residuals, as one factor per input."""

from collections.abc import Sequence

import numpy as np

from plar_core import bandwidths
from plar_core.arrays import Floats
from plar_core.binning import Bins, training_sets
from plar_core.kernels import KERNELS, Kernel
from plar_core.residuals import Residuals
from plar_core.settings import Settings
from plar_core.smoothing import Smoother

FLOOR = 1e-6  # of the mean square: a lone residual of zero must not give σ̂ = 0


def fit_factors(
    residuals: Residuals,
    inputs: Sequence[Bins],
    widths: Floats | None,
    settings: Settings,
    least: float,
) -> list[tuple[float, Floats]]:
    """Each factor's bandwidth and values. The residuals are standardised in place on the way.

    Each is fitted to what the earlier ones leave, so the first carries the unit. The kernel is
    always of order 2, which keeps the variance positive.
    """
    kernel, factors = KERNELS[settings.kernel], []
    for j, bins in enumerate(inputs):
        sums = bins.sums(residuals.fitted[piece.rows] ** 2 for piece in bins.pieces)
        sums += bins.counts * (FLOOR if j else least**2)
        width = _cross_validate(bins, sums, kernel) if widths is None else float(widths[j])
        sigma = np.sqrt(_variance(bins, sums, width, kernel))
        for (fold, rows), matrix in zip(bins.pieces, bins.matrices, strict=True):
            residuals.fitted[rows] /= matrix @ sigma[-1]
            residuals.held_out[rows] /= matrix @ sigma[fold]
        factors.append((width, sigma[-1]))
    return factors


def _variance(bins: Bins, sums: Floats, bandwidth: float, kernel: Kernel) -> Floats:
    variance: Floats = Smoother(bins, bandwidth, kernel)(training_sets(sums)[:, None])[:, 0]
    return np.maximum(variance, FLOOR * float(sums.sum() / bins.counts.sum()))


def _cross_validate(bins: Bins, sums: Floats, kernel: Kernel) -> float:
    def deviance(bandwidth: float) -> float:
        variance = _variance(bins, sums, bandwidth, kernel)[:-1]
        return float(np.sum(bins.counts * np.log(variance) + sums / variance))

    return float(min(np.unique(bandwidths.candidates(bins, kernel)), key=deviance))
