"""A fit in plain words."""

from collections.abc import Iterator

import numpy as np

from plar_core.estimates import Curve, Estimates

FEW_ROWS = 100


def concerns(fit: Estimates) -> Iterator[str]:
    if fit.n < FEW_ROWS:
        yield f"Only {fit.n} rows were fitted, so the curves and intervals are rough."
    if not fit.stable:
        yield (
            "The autoregression is not stable: it has a root on or outside the unit circle, so "
            "forecasts several steps ahead can drift. Use more data or other lags."
        )
    if fit.trace and not fit.trace.converged:
        yield "The iteration had not settled when it stopped: use the direct method."
    elif fit.trace and fit.contraction > 0.95:
        yield (
            f"The iteration contracts slowly ({fit.contraction:.3f} a round), so it may have "
            "stopped far from its limit: use the direct method."
        )
    lag = int(np.abs(fit.autocorrelation).argmax())
    if abs(left := fit.autocorrelation[lag]) > max(0.1, 3.3 / np.sqrt(fit.n)):
        yield (
            f"The residuals are correlated ({left:+.2f} at lag {lag + 1}), so the model misses "
            "some structure and the standard errors are too small. Try more lags."
        )


def summarise(fit: Estimates) -> str:
    coefficients = zip(fit.lags, fit.theta, fit.standard_errors, strict=True)
    rounds = f"{len(fit.trace.theta)} rounds" if fit.trace else "solved directly"
    lines = [
        f"Partially linear autoregression on {fit.n} rows",
        "",
        "    lag      theta  std. error",
        *(f"{lag:7d} {theta:10.4f} {error:11.4f}" for lag, theta, error in coefficients),
        "",
        *(_curve("b", curve) for curve in fit.b),
        *(_curve("sigma", curve) for curve in fit.sigma),
        "",
        f"Out-of-sample RMS error: {fit.held_out_error:.4g}",
        f"Autoregression: {'stable' if fit.stable else 'not stable'}",
        f"Backfitting: {rounds}, contraction factor {fit.contraction:.3f}",
        "Residual autocorrelation: " + " ".join(f"{each:+.2f}" for each in fit.autocorrelation),
        *(f"Warning: {warning}" for warning in concerns(fit)),
    ]
    return "\n".join(lines)


def _curve(symbol: str, curve: Curve) -> str:
    name = f"{curve.input}, lag {curve.lag}" if curve.lag else curve.input
    return (
        f"{symbol}({name}): {curve.values.min():.4g} to {curve.values.max():.4g} over "
        f"[{curve.grid[0]:.4g}, {curve.grid[-1]:.4g}], bandwidth {curve.bandwidth:.3g}"
    )
