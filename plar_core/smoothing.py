"""Kernel smoothers as linear operators on binned sums.

A smoother is built from bin counts, for several training sets at once, and turns B'y into the
curve on the grid. Where the kernel reaches no data, the curve runs straight between the nearest
points that have some. The cost is O(grid × kernel width), whatever the number of rows.
"""

import numpy as np
from scipy import linalg, ndimage

from plar_core.arrays import Floats, latest, soonest
from plar_core.binning import Grid

DENSE_GRID = 256  # up to here a matrix product beats a banded convolution
EMPTY = 1e-6  # less weight than this, in rows, is no data
REACH = 5


class Smoother:
    """Nadaraya–Watson with the Gaussian kernel."""

    def __init__(self, counts: Floats, grid: Grid, bandwidth: float) -> None:
        reach = min(int(REACH * bandwidth / grid.spacing), grid.size - 1)
        offsets = np.arange(-reach, reach + 1) * grid.spacing / bandwidth
        self._weights = np.exp(-(offsets**2) / 2)
        mass = _convolve(counts[:, None], self._weights)
        self._reached = mass > EMPTY
        self._mass = np.maximum(mass, EMPTY)

    def __call__(self, sums: Floats) -> Floats:
        """Curves from sums, both shaped (training sets, columns, grid)."""
        return self._bridge(_convolve(sums, self._weights) / self._mass)

    def _bridge(self, curves: Floats) -> Floats:
        if self._reached.all():
            return curves
        size = curves.shape[-1]
        left, right = latest(self._reached), soonest(self._reached)
        left, right = np.where(left < 0, right, left), np.where(right == size, left, right)
        share = (np.arange(size) - left) / np.maximum(right - left, 1)
        at_left = np.take_along_axis(curves, left, axis=-1)
        bridged: Floats = at_left + share * (np.take_along_axis(curves, right, axis=-1) - at_left)
        return bridged


def _convolve(sums: Floats, weights: Floats) -> Floats:
    size, reach = sums.shape[-1], len(weights) // 2
    if size > DENSE_GRID:
        banded: Floats = ndimage.correlate1d(sums, weights, mode="constant")
        return banded
    padded = np.pad(weights, size - 1 - reach)
    matrix = linalg.toeplitz(padded[size - 1 :], padded[size - 1 :: -1])
    dense: Floats = (sums.reshape(-1, size) @ matrix).reshape(sums.shape)
    return dense
