"""Bandwidths: by the paper's formulas, or the candidates that cross-validation chooses from."""

from typing import Literal

import numpy as np

from plar_core.arrays import Floats
from plar_core.binning import Bins
from plar_core.kernels import Kernel
from plar_core.sample import Sample
from plar_core.settings import Settings

WIDTH_SHARES = np.geomspace(0.005, 0.5, 15)


def fixed(settings: Settings, sample: Sample, target: Literal["b", "sigma"]) -> Floats | None:
    """One bandwidth per input, in step with its standard deviation; None to cross-validate."""
    rule = settings.bandwidth if target == "b" else settings.sigma_bandwidth or settings.bandwidth
    n = len(sample.rows)
    if rule == "cv":
        return None
    if rule == "paper":
        share = 1.5 * n ** (-1 / 2) if target == "b" else 0.15 * n ** (-1 / 3)
    elif rule == "rate":
        share = (np.log(n) / n) ** (1 / (2 * settings.smoothness + 1))
    elif len(sample.inputs) == 1:
        return np.array([rule], dtype=float)
    else:
        return np.asarray(rule * (sample.spreads / sample.spreads[0]))
    return sample.spreads * float(share)


def candidates(bins: Bins, kernel: Kernel) -> Floats:
    """Narrow to wide, and never so narrow that the usual holes in the data stay empty."""
    occupied = np.flatnonzero(bins.counts.sum(axis=0) > 0)
    holes = np.diff(occupied) if len(occupied) > 1 else np.ones(1)
    narrowest = (float(np.quantile(holes, 0.95)) + 1) * bins.grid.spacing / 2
    return np.divide(np.maximum(WIDTH_SHARES * bins.grid.width, narrowest), kernel.deviation)
