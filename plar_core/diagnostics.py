"""How far a fit can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats, Ints

AUTOCORRELATION_LAGS = 10


@dataclass(frozen=True)
class Trace:
    """The paper's iteration, a row per round."""

    theta: Floats
    movement: Floats  # max(‖Δθ‖₂, N₁(Δb)), which the stopping rule watches
    converged: bool


def is_stable(lags: Sequence[int], theta: Floats) -> bool:
    """Whether every root lies inside the unit circle: Schur and Cohn's test, O(largest lag²)."""
    coefficients = np.zeros(max(lags))
    coefficients[np.array(lags) - 1] = theta
    while len(coefficients):
        last, rest = coefficients[-1], coefficients[:-1]
        if abs(last) >= 1:
            return False
        coefficients = (rest + last * rest[::-1]) / (1 - last**2)
    return True


def autocorrelation(residuals: Floats, rows: Ints) -> Floats:
    """At lags 1, 2, … by time: a gap counts as zero."""
    spaced = residuals - residuals.mean()
    if (span := rows[-1] - rows[0] + 1) > len(rows):
        spaced = np.bincount(rows - rows[0], spaced, span).astype(float)
    products = [spaced[lag:] @ spaced[:-lag] for lag in range(1, AUTOCORRELATION_LAGS + 1)]
    return np.asarray(np.array(products) / max(float(spaced @ spaced), 1e-6 * len(rows)))
