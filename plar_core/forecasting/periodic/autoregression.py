"""θ for one lead: robust least squares, shared among neighbouring times of day."""

import numpy as np

from plar_core.arrays import Floats
from plar_core.binning import training_sets

HUBER, HUBER_ROUNDS = 1.0, 3  # residuals are capped at this many times their mean size
TINY = 1e-9


def fit_theta(x: Floats, y: Floats, weights: Floats, shares: Floats, pull: float) -> Floats:
    """θ as (training sets, times of day, terms): each fold left out, then none.

    The data is laid out as (times, folds, days), and `shares` says how much each time of day
    borrows from each other. `pull` draws every θ towards the one that fits the whole day.
    """
    weighted = (x * weights[..., None]).swapaxes(2, 3)
    grams = training_sets((weighted @ x).swapaxes(0, 1).astype(float))
    identity = np.eye(x.shape[-1])

    def sums_of(target: Floats) -> Floats:
        return training_sets((weighted @ target[..., None]).swapaxes(0, 1).astype(float))

    def shared(sums: Floats) -> Floats:
        flat = shares @ sums.reshape(*sums.shape[:-2], -1)
        return flat.reshape(*flat.shape[:-1], *sums.shape[-2:])

    def residual_sizes(fitted: Floats) -> Floats:
        total = np.sum(weights * np.abs(y - fitted), axis=(1, 2), keepdims=True)
        sizes: Floats = total / (weights.sum(axis=(1, 2), keepdims=True) + TINY)
        return sizes

    floor = TINY + 1e-6 * np.trace(grams[-1].mean(axis=0)) / len(identity)
    rough = np.linalg.solve(grams[-1].mean(axis=0) + floor * identity, sums_of(y)[-1].mean(axis=0))
    noise = 2 * np.mean(residual_sizes((x @ rough.astype(np.float32))[..., 0]) ** 2) + floor / pull
    whole_day, each_time = (
        grams.mean(axis=1) + noise * identity,
        shared(grams) + pull * noise * identity,
    )

    def right_side(target: Floats) -> Floats:
        sums = sums_of(target)
        prior = np.linalg.solve(whole_day, sums.mean(axis=1))
        side: Floats = shared(sums) + pull * noise * prior[:, None]
        return side

    capped, inverse = y, np.linalg.inv(each_time[-1])
    for _ in range(HUBER_ROUNDS):
        theta = (inverse @ right_side(capped)[-1]).astype(np.float32)
        fitted = (x @ theta[:, None])[..., 0]
        cap = HUBER * residual_sizes(fitted)
        capped = fitted + np.clip(y - fitted, -cap, cap)
    return np.linalg.solve(each_time, right_side(capped))[..., 0].astype(np.float32)
