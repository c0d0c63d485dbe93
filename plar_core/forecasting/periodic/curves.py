"""Penalised, robust least squares on the terms: one equation for each time of day."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from plar_core.arrays import Floats, Ints
from plar_core.binning import training_sets
from plar_core.forecasting.periodic.folds import FOLDS, Layout
from plar_core.forecasting.periodic.terms import Design, Terms

HUBER, HUBER_ROUNDS = 1.8, 3  # residuals are capped at this many times their mean size
USUAL_NOISE = 0.2  # the residuals' size over the load's deviation, at which penalties are as set
NOISE_RANGE = (0.2, 5)


@dataclass(frozen=True)
class Regression:
    terms: Terms
    design: Design  # of every row of the frame
    groups: Collection[str]
    layout: Layout
    half_life: float
    stiffness: float | None = None  # a multiple of the penalty; None: as the noise calls for

    def partial_out(self, columns: Floats) -> Floats:
        """What the terms leave of each column, laid out as (times, folds, days, columns)."""
        left = np.empty_like(columns)
        _, penalty = self.terms.penalty(self.groups)
        for k, (x, root) in enumerate(self._equations()):
            weighted, flat = x * root[:, None], columns[k].reshape(len(x), -1)
            factor = _factorise(weighted.T @ weighted + (self.stiffness or 1) * penalty)
            fitted = x @ _solve(factor, weighted.T @ (flat * root[:, None]))
            left[k] = (flat - fitted).reshape(left.shape[1:])
        return left

    def fit(self, targets: Floats, carried: float = 0, before: Ints | None = None) -> Floats:
        """Coefficients as (targets, training sets, times, terms): each fold left out, then none.

        `targets` is (times, folds, days, targets). With `carried`, a share of the same time on the
        day `before` is first taken from each row, so that a drifting level misleads the fit less.
        """
        used, penalty = self.terms.penalty(self.groups)
        table = np.zeros((targets.shape[-1], FOLDS + 1, len(targets), self.terms.width), np.float32)
        for k, (x, root) in enumerate(self._equations()):
            y = targets[k].reshape(len(x), -1)
            if before is not None:
                share = (carried * (root[before] > 0) * (before >= 0)).astype(np.float32)[:, None]
                x, y = x - share * x[before], y - share * y[before]
            if root.any():
                table[..., k, used] = self._solve(x, y, root, penalty).transpose(2, 0, 1)
        return table

    def _solve(self, x: Floats, y: Floats, root: Floats, penalty: Floats) -> Floats:
        weighted = x * root[:, None]
        by_fold = weighted.reshape(FOLDS, -1, x.shape[1])
        grams = training_sets(np.stack([each.T @ each for each in by_fold]))
        factor = _factorise(grams[-1] + (self.stiffness or 1) * penalty)
        fitted = x @ _solve(factor, weighted.T @ (y * root[:, None]))
        typical = np.abs(y - fitted)[root > 0].mean(axis=0)
        penalty = penalty * (self.stiffness or np.clip(typical[0] / USUAL_NOISE, *NOISE_RANGE))
        if self.stiffness is None:
            factor = _factorise(grams[-1] + penalty)
        for _ in range(HUBER_ROUNDS):  # capping the target leaves the factor as it is
            residuals = np.clip(y - fitted, -HUBER * typical, HUBER * typical)
            capped = (fitted + residuals) * root[:, None]
            fitted = x @ (whole := _solve(factor, weighted.T @ capped))
        sums = training_sets(by_fold.swapaxes(1, 2) @ capped.reshape(FOLDS, -1, y.shape[1]))
        parts = [_solve(_factorise(grams[k] + penalty), sums[k]) for k in range(FOLDS)]
        return np.stack([*parts, whole])

    def _equations(self) -> Iterator[tuple[Floats, Floats]]:
        """For each time of day, its dense terms and the roots of its weights."""
        used, _ = self.terms.penalty(self.groups)
        places = np.full(self.terms.width, len(used))  # unused terms land in a spare column
        places[used] = np.arange(len(used))
        roots = np.sqrt(self.layout.weights(self.half_life))
        for rows, root in zip(self.layout.rows.reshape(len(roots), -1), roots, strict=True):
            dense = np.zeros((len(rows), len(used) + 1), dtype=np.float32)
            starts = np.arange(len(rows))[:, None] * dense.shape[1]
            dense.put(starts + places[self.design.columns[rows]], self.design.values[rows])
            yield dense[:, :-1], root.ravel()


def _factorise(gram: Floats) -> Floats:
    # Sums are in single precision, so their rounding needs a little ridge of its own.
    gram = gram.astype(float)
    gram.flat[:: len(gram) + 1] *= 1 + 1e-5
    factor, failed = lapack.dpotrf(gram.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The terms of an equation could not be told apart.")
    return np.asarray(factor)


def _solve(factor: Floats, sums: Floats) -> Floats:
    return np.asarray(lapack.dpotrs(factor, sums, lower=True)[0], dtype=np.float32)
