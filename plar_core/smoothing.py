"""Kernel smoothers as linear operators on binned sums.

A smoother is built from bin counts, for several training sets at once, and turns B'y into the
curve on the grid. Where the kernel reaches no data, the curve runs straight between the nearest
points that have some. The cost is one FFT of the grid, whatever the number of rows.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from plar_core.arrays import Floats, latest, soonest
from plar_core.binning import Bins, training_sets
from plar_core.kernels import Kernel

EMPTY = 1e-6  # less weight than this, in rows, is no data
LEAST_SPREAD = 0.01  # of the kernel's variance: neighbours that close together give no slope
LEAST_MASS = 0.5  # of the plain kernel's: below it, a higher-order kernel's lobes nearly cancel


class Smoother:
    """Each kind is a sum of convolutions, weighted point by point."""

    def __init__(
        self, bins: Bins, bandwidth: float, kernel: Kernel, order: int = 2, linear: bool = False
    ) -> None:
        grid, counts = bins.grid, training_sets(bins.counts)[:, None]
        reach = min(int(kernel.reach * bandwidth / grid.spacing), grid.size - 1)
        u = np.arange(-reach, reach + 1) * grid.spacing / bandwidth
        plain = _convolution(kernel(u), grid.size)
        mass = plain(counts)
        self._reached = mass > EMPTY
        mass = np.maximum(mass, EMPTY)

        if linear:
            tilted = _convolution(u * kernel(u), grid.size)
            mean = tilted(counts) / mass
            spread = _convolution(u**2 * kernel(u), grid.size)(counts) / mass - mean**2
            lever = mean / np.maximum(spread, LEAST_SPREAD * kernel.deviation**2)
            self._terms = [(plain, (1 + lever * mean) / mass), (tilted, -lever / mass)]
        elif order > 2:
            higher = _convolution(kernel(u, order), grid.size)
            sound = (signed_mass := higher(counts)) > LEAST_MASS * mass
            self._terms = [
                (plain, ~sound / mass),
                (higher, sound / np.where(sound, signed_mass, 1)),
            ]
        else:  # Nadaraya–Watson
            self._terms = [(plain, 1 / mass)]

    def __call__(self, sums: Floats) -> Floats:
        """Curves from sums, both shaped (training sets, columns, grid)."""
        first, *others = (convolve(sums) * weight for convolve, weight in self._terms)
        return self._bridge(sum(others, first))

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


def _convolution(weights: Floats, size: int) -> Callable[[Floats], Floats]:
    """Sums along the last axis, in which `weights` runs from left of each point to its right."""
    reach = len(weights) // 2
    padded = fft.next_fast_len(size + reach, real=True)
    spectrum = np.fft.rfft(weights[::-1], padded)
    return lambda sums: np.fft.irfft(np.fft.rfft(sums, padded) * spectrum, padded)[
        ..., reach : reach + size
    ]
