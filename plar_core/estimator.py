"""Fit X(n) = θ·lags + Σ bⱼ(eⱼ) + σ(e)·ε, after Brossat, Oppenheim and Viano.

The steps are the paper's: backfit θ and b̂, smooth the squared residuals for σ̂, and rank the
standardised residuals. Each step also runs without each of five blocks of time, which gives
out-of-sample residuals at little cost. Inputs are binned, so time and memory are linear in n.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from plar_core import bandwidths
from plar_core.arrays import Floats
from plar_core.backfitting import Backfit, Moments, cross_validate
from plar_core.binning import Bins, Grid
from plar_core.diagnostics import Trace, autocorrelation, is_stable
from plar_core.estimates import Curve
from plar_core.kernels import KERNELS
from plar_core.quantiles import Quantiles
from plar_core.residuals import residuals_of
from plar_core.result import CONSTANT, Fit, Inputs, named
from plar_core.sample import Sample
from plar_core.settings import Settings
from plar_core.variance import fit_factors

POINTS_PER_BANDWIDTH = 12
USUAL_GRID, FINEST_GRID = 256, 4096
ADDITIVE_GRID = 64  # several curves are solved as one dense system
PRECISION = 1e-9  # of the series' size: the least noise that a fit may claim


def fit(series: ArrayLike, inputs: Inputs = None, settings: Settings | None = None) -> Fit:
    """Fit the model to a regular series, in which NaN marks a missing value.

    `inputs` is one array, or arrays by name; the first is the paper's e.
    """
    settings = settings or Settings()
    values = np.asarray(series, dtype=float)
    if values.ndim != 1:
        raise ValueError(f"The series has shape {values.shape}: give one value a step.")
    given = named(inputs, len(values))
    of_b, of_sigma = _terms(list(given), settings)
    terms = list(dict.fromkeys(of_b + of_sigma))
    lagged = [(given[name], lag) for name, lag in terms]
    sample = Sample.of(values, settings.lags, lagged, settings.centre)

    for_b, for_sigma = (bandwidths.fixed(settings, sample, target) for target in ("b", "sigma"))
    bins = _bin(sample, settings, for_b, for_sigma)
    moments = Moments(sample, bins[: len(of_b)])
    for_b = cross_validate(moments, settings) if for_b is None else for_b[: len(of_b)]
    backfit = Backfit(moments, for_b, settings)
    theta, curves, trace = _solve(backfit, settings)
    residuals = residuals_of(sample, backfit, theta, curves)
    held_out_error = np.sqrt(residuals.held_out @ residuals.held_out / len(sample.rows))

    least = PRECISION * (abs(sample.centre) + np.sqrt(backfit.gram[-1, -1, -1] / len(values)) or 1)
    chosen = [terms.index(term) for term in of_sigma]
    widths = None if for_sigma is None else for_sigma[chosen]
    factors = fit_factors(residuals, [bins[j] for j in chosen], widths, settings, least)

    b = [curves[-1, span] for span in moments.spans]
    b[0] = b[0] + sample.centre * (1 - theta[-1].sum())
    return Fit(
        n=len(sample.rows),
        lags=settings.lags,
        theta=theta[-1],
        standard_errors=residuals.standard_errors,
        b=tuple(
            Curve(*term, float(width), each.grid.points, curve)
            for term, width, each, curve in zip(of_b, for_b, moments.bins, b, strict=True)
        ),
        sigma=tuple(
            Curve(*terms[j], width, bins[j].grid.points, curve)
            for j, (width, curve) in zip(chosen, factors, strict=True)
        ),
        residuals=Quantiles.of(residuals.held_out),
        absolute_residuals=Quantiles.of(np.abs(residuals.fitted)),
        autocorrelation=autocorrelation(residuals.fitted, sample.rows),
        held_out_error=float(held_out_error),
        contraction=backfit.contraction,
        stable=is_stable(settings.lags, theta[-1]),
        trace=trace,
    )


def _terms(
    names: Sequence[str], settings: Settings
) -> tuple[list[tuple[str, int]], list[tuple[str, int]]]:
    """The input and lag of each curve of b, and of each factor of σ."""
    first, *others = names
    if unknown := set(settings.sigma_inputs) - set(names):
        raise ValueError(f"sigma_inputs has {sorted(unknown)}: choose among the inputs, {names}.")

    def terms(q: int, further: Sequence[str]) -> list[tuple[str, int]]:
        lags = range(1 if first == CONSTANT else q + 1)
        return [(first, lag) for lag in lags] + [(name, 0) for name in others if name in further]

    return terms(settings.q, others), terms(settings.sigma_q, settings.sigma_inputs)


def _bin(sample: Sample, settings: Settings, *widths: Floats | None) -> list[Bins]:
    """Grids fine enough for the narrowest bandwidth that is known beforehand."""
    if len(sample.inputs) > 1:
        return [Bins(each, Grid.over(each, ADDITIVE_GRID), sample.pieces) for each in sample.inputs]
    (values,) = sample.inputs
    grid = Grid.over(values, USUAL_GRID)
    narrowest = min((each[0] for each in widths if each is not None), default=np.inf)
    size = POINTS_PER_BANDWIDTH * grid.width / (narrowest * KERNELS[settings.kernel].deviation)
    if size > grid.size > 2:
        grid = Grid(grid.low, grid.high, ceil(min(size, FINEST_GRID)))
    return [Bins(values, grid, sample.pieces)]


def _solve(backfit: Backfit, settings: Settings) -> tuple[Floats, Floats, Trace | None]:
    if settings.method == "direct":
        theta = backfit.limit()
        return theta, backfit.curves(theta), None
    thetas, movement = backfit.iterate(settings.tolerance, settings.max_iterations)
    trace = Trace(thetas[1:, -1], movement, bool(movement[-1] <= settings.tolerance))
    return thetas[-1], backfit.curves(thetas[-2]), trace  # the paper pairs θ(k) with b̂(k − 1)
