"""θ for one lead: robust least squares, shared among neighbouring times of day."""

import numpy as np

from plar_core.arrays import Floats
from plar_core.binning import training_sets

HUBER, HUBER_ROUNDS = 1.0, 3  # residuals are capped at this many times their mean size
TINY = 1e-9


def fit_theta(x: Floats, y: Floats, roots: Floats, shares: Floats, pull: float) -> Floats:
    """θ as (training sets, times of day, terms): each fold left out, then none.

    The data is laid out as (times, folds, days), and has been multiplied by the `roots` of its
    weights. `shares` says how much each time of day borrows from each other. `pull` draws every θ
    towards the one that fits the whole day.
    """
    by_term = x.swapaxes(2, 3)
    grams = training_sets((by_term @ x).swapaxes(0, 1).astype(float))
    identity = np.eye(x.shape[-1])
    shares_of_weight = roots / (np.square(roots).sum(axis=(1, 2), keepdims=True) + TINY)

    def sums_of(target: Floats) -> Floats:
        """By fold."""
        return (by_term @ target[..., None]).swapaxes(0, 1).astype(float)

    def shared(sums: Floats) -> Floats:
        flat = shares @ sums.reshape(*sums.shape[:-2], -1)
        return flat.reshape(*flat.shape[:-1], *sums.shape[-2:])

    def sizes_of(residuals: Floats) -> Floats:
        sizes: Floats = np.vecdot(shares_of_weight, np.abs(residuals)).sum(axis=1)
        return sizes[:, None, None]

    sums, mean_gram = sums_of(y), grams[-1].mean(axis=0)
    floor = TINY + 1e-6 * np.trace(mean_gram) / len(identity)
    rough = np.linalg.solve(mean_gram + floor * identity, sums.sum(axis=0).mean(axis=0))
    noise = 2 * np.mean(sizes_of(y - (x @ rough.astype(np.float32))[..., 0]) ** 2) + floor / pull
    to_prior = pull * noise * np.linalg.inv(grams.mean(axis=1) + noise * identity)
    each_time = shared(grams) + pull * noise * identity

    inverse = np.linalg.inv(each_time[-1])
    for _ in range(HUBER_ROUNDS):  # on all folds together
        whole = sums.sum(axis=0)
        theta = inverse @ (shared(whole) + to_prior[-1] @ whole.mean(axis=0))
        fitted = (x @ theta.astype(np.float32)[:, None])[..., 0]
        cap = HUBER * sizes_of(residuals := y - fitted) * roots
        sums = sums_of(fitted + np.minimum(np.maximum(residuals, -cap), cap))
    sums = training_sets(sums)
    sides = shared(sums) + (to_prior @ sums.mean(axis=1))[:, None]
    thetas = [*np.linalg.solve(each_time[:-1], sides[:-1]), inverse @ sides[-1]]
    return np.array(thetas, dtype=np.float32)[..., 0]
