"""The numbers that a fit arrives at."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from plar_core.arrays import Floats
from plar_core.diagnostics import Trace
from plar_core.quantiles import Quantiles


@dataclass(frozen=True)
class Curve:
    """A function of one input: linear between grid points, and flat beyond them."""

    input: str
    lag: int
    bandwidth: float
    grid: Floats
    values: Floats

    def __call__(self, at: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(at, dtype=float), self.grid, self.values))


@dataclass(frozen=True)
class Estimates:
    n: int
    lags: tuple[int, ...]
    theta: Floats
    standard_errors: Floats
    b: tuple[Curve, ...]
    sigma: tuple[Curve, ...]  # factors; σ̂ is their product
    residuals: Quantiles  # standardised, out of sample
    absolute_residuals: Quantiles  # standardised, in sample, as the paper has them
    autocorrelation: Floats
    held_out_error: float
    contraction: float
    stable: bool
    trace: Trace | None
