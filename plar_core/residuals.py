"""The second pass over the rows: residuals in and out of sample, and the standard errors of θ."""

from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats
from plar_core.backfitting import Backfit, residual_weights
from plar_core.sample import Sample


@dataclass(frozen=True)
class Residuals:
    fitted: Floats
    held_out: Floats  # each from the fit that left its block out
    standard_errors: Floats


def residuals_of(sample: Sample, backfit: Backfit, theta: Floats, curves: Floats) -> Residuals:
    """The errors are White's sandwich, on the lags less their smooth, since σ varies."""
    moments, (fitted, held_out) = backfit.moments, np.empty((2, len(sample.rows)))
    meat = np.zeros_like(backfit.bread[-1])
    for k, (fold, rows) in enumerate(sample.pieces):
        # A column for each lag, then for the residual with and without this fold.
        weights = np.vstack([np.eye(len(meat), len(meat) + 1), residual_weights(theta[[-1, fold]])])
        smooths = np.vstack([backfit.smooths[-1, :-1], curves[[-1, fold]]])
        left = sample.columns[k] @ weights.T
        for bins, span in zip(moments.bins, moments.spans, strict=True):
            left -= bins.matrices[k] @ smooths[:, span].T
        fitted[rows], held_out[rows] = left[:, -2], left[:, -1]
        scores = np.multiply(left[:, :-2].T, fitted[rows], order="C")
        meat += scores @ scores.T
    variances = np.diag(backfit.bread[-1] @ meat @ backfit.bread[-1].T)
    return Residuals(fitted, held_out, np.sqrt(np.maximum(variances, 0)))
