"""Fit X(n) = θ·lags + Σ bⱼ(eⱼ) + σ(e)·ε, after Brossat, Oppenheim and Viano.

The steps are the paper's: backfit θ and b̂, smooth the squared residuals for σ̂, and rank the
standardised residuals. Inputs are binned, so time and memory are linear in n.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from plar_core import bandwidths
from plar_core.arrays import Floats
from plar_core.backfitting import Backfit, Moments, residual_weights
from plar_core.binning import Bins, Grid, training_sets
from plar_core.quantiles import Quantiles
from plar_core.result import Curve, Fit, Inputs, named
from plar_core.sample import Sample
from plar_core.settings import Settings
from plar_core.smoothing import Smoother
from plar_core.variance import fit_factors

POINTS_PER_BANDWIDTH = 8
USUAL_GRID, FINEST_GRID = 256, 4096
ADDITIVE_GRID = 64  # several curves are solved as one dense system
PRECISION = 1e-9  # of the series' size: the least noise that a fit may claim


def fit(series: ArrayLike, inputs: Inputs = None, settings: Settings | None = None) -> Fit:
    """Fit the model to a regular series, in which NaN marks a missing value."""
    settings = settings or Settings()
    values = np.asarray(series, dtype=float)
    if values.ndim != 1:
        raise ValueError(f"The series has shape {values.shape}: give one value a step.")
    given = named(inputs, len(values))
    terms = [(name, 0) for name in given]
    sample = Sample.of(
        values, settings.lags, [(given[n], lag) for n, lag in terms], settings.centre
    )

    n = len(sample.rows)
    spreads = np.array([each.std() or 1.0 for each in sample.inputs])
    for_b = bandwidths.fixed(settings.bandwidth, spreads, n, "b")
    for_sigma = bandwidths.fixed(settings.bandwidth, spreads, n, "sigma")
    bins = _bin(sample, for_b, for_sigma)
    moments = Moments(sample, bins)
    if for_b is None:
        for_b = _cross_validate(moments)

    backfit = _backfit(moments, for_b)
    if settings.method == "direct":
        theta = behind_curves = backfit.limit()
    else:  # the paper pairs θ of round k with b̂ of round k − 1
        behind_curves, theta = backfit.iterate(settings.tolerance, settings.max_iterations)[-2:]
    curves = [backfit.curves(behind_curves)[:, span] for span in moments.spans]

    residuals = sample.columns @ residual_weights(theta[-1])
    for each, curve in zip(bins, curves, strict=True):
        residuals -= each.read(curve[-1])
    least = PRECISION * (abs(sample.centre) + np.sqrt(backfit.gram[-1, -1, -1] / n) or 1.0)
    factors = fit_factors(residuals**2 + least**2, bins[:1], for_sigma)
    for factor in factors:
        residuals /= factor.bins.read(factor.values[-1])

    curves[0] = curves[0] + sample.centre * (1 - theta[-1].sum())
    return Fit(
        n=n,
        lags=settings.lags,
        theta=theta[-1],
        b=tuple(
            Curve(*term, float(bandwidth), each.grid.points, curve[-1])
            for term, bandwidth, each, curve in zip(terms, for_b, bins, curves, strict=True)
        ),
        sigma=tuple(
            Curve(*term, factor.bandwidth, factor.bins.grid.points, factor.values[-1])
            for term, factor in zip(terms, factors, strict=False)
        ),
        absolute_residuals=Quantiles.of(np.abs(residuals)),
    )


def _bin(sample: Sample, *widths: Floats | None) -> list[Bins]:
    """Grids fine enough for the narrowest bandwidth that is known beforehand."""
    if len(sample.inputs) > 1:
        return [Bins(each, Grid.over(each, ADDITIVE_GRID), sample.fold) for each in sample.inputs]
    (values,) = sample.inputs
    sizes = [
        USUAL_GRID if each is None else POINTS_PER_BANDWIDTH * np.ptp(values) / each[0]
        for each in widths
    ]
    size = ceil(min(max(USUAL_GRID, *sizes), FINEST_GRID))
    return [Bins(values, Grid.over(values, size), sample.fold)]


def _backfit(moments: Moments, widths: Sequence[float] | Floats) -> Backfit:
    smoothers = [
        Smoother(training_sets(bins.counts), bins.grid, width)
        for bins, width in zip(moments.bins, widths, strict=True)
    ]
    return Backfit(moments, smoothers)


def _cross_validate(moments: Moments) -> Floats:
    def error(widths: Floats) -> float:
        backfit = _backfit(moments, widths)
        theta = backfit.limit()
        return moments.held_out_error(theta, backfit.curves(theta))

    ladder = np.column_stack([bandwidths.candidates(bins) for bins in moments.bins])
    best: Floats = min(np.unique(ladder, axis=0), key=error)
    return best
