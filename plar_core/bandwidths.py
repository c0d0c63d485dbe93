"""Bandwidths: by the paper's formulas, or the candidates that cross-validation chooses from."""

from typing import Literal

import numpy as np

from plar_core.arrays import Floats
from plar_core.binning import Bins
from plar_core.settings import Bandwidth

WIDTH_SHARES = np.geomspace(0.005, 0.5, 15)


def fixed(rule: Bandwidth, spreads: Floats, n: int, target: Literal["b", "sigma"]) -> Floats | None:
    """One bandwidth per input, in step with its standard deviation; None to cross-validate."""
    if rule == "cv":
        return None
    if rule == "paper":
        return spreads * float(1.5 * n ** (-1 / 2) if target == "b" else 0.15 * n ** (-1 / 3))
    scaled: Floats = rule * spreads / spreads[0]
    return scaled


def candidates(bins: Bins) -> Floats:
    """Narrow to wide, and never so narrow that the usual holes in the data stay empty."""
    occupied = np.flatnonzero(bins.counts.sum(axis=0) > 0)
    holes = np.diff(occupied) if len(occupied) > 1 else np.ones(1)
    narrowest = max(float(np.quantile(holes, 0.95)) + 1, 2) * bins.grid.spacing / 2
    return np.maximum(WIDTH_SHARES * bins.grid.width, narrowest)
