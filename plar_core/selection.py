"""Choose the orders from the data, which the paper takes as known."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from plar_core.estimator import fit
from plar_core.result import Inputs
from plar_core.settings import Settings


def select_lags(series: ArrayLike, inputs: Inputs, settings: Settings) -> Settings:
    """Drop the weakest of `settings.lags` until each has t² ≥ ln n: Schwarz's criterion."""
    while len(settings.lags) > 1:
        fitted = fit(series, inputs, settings)
        strength = (fitted.theta / np.maximum(fitted.standard_errors, 1e-12)) ** 2
        if strength.min() >= np.log(fitted.n):
            break
        weakest = settings.lags[strength.argmin()]
        settings = replace(settings, lags=tuple(lag for lag in settings.lags if lag != weakest))
    return settings


def select_q(series: ArrayLike, inputs: Inputs, settings: Settings) -> Settings:
    """The q up to `settings.q` with the least out-of-sample error, at a cost of ln n per curve."""
    values = np.array(series, dtype=float)
    values[: max(settings.q - max(settings.lags), 0)] = np.nan  # the same rows for every q

    def criterion(candidate: Settings) -> float:
        fitted = fit(values, inputs, candidate)
        error = max(fitted.held_out_error, np.finfo(float).tiny)
        return float(2 * np.log(error) + candidate.q * np.log(fitted.n) / fitted.n)

    return min((replace(settings, q=q) for q in range(settings.q + 1)), key=criterion)
