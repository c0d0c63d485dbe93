"""Penalised, robust least squares on the terms: one equation for each time of day."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from plar_core.arrays import Floats, Ints
from plar_core.binning import training_sets
from plar_core.forecasting.periodic.folds import FOLDS, Layout
from plar_core.forecasting.periodic.terms import Design, Terms

HUBER, HUBER_ROUNDS = 1.8, 3  # residuals are capped at this many times their mean size
USUAL_NOISE = 0.2  # the residuals' size over the load's deviation, at which penalties are as set
NOISE_RANGE = (0.2, 5)


@dataclass(frozen=True)
class Equation:
    """One time of day. Rows are a layout's folds and days, and columns the terms in use."""

    x: Floats
    weights: Floats  # (rows, 1)
    grams: Floats  # by training set: each fold left out, then none

    @classmethod
    def of(cls, x: Floats, weights: Floats) -> Self:
        by_fold = (x * np.sqrt(weights)).reshape(FOLDS, -1, x.shape[1])
        return cls(x, weights, training_sets(by_fold.swapaxes(1, 2) @ by_fold))

    def fit(
        self, y: Floats, penalty: Floats, by_noise: bool = False, sizes: Sequence[int] = ()
    ) -> Floats:
        """Coefficients as (training sets, terms, targets), from `y` as (rows, targets).

        With `by_noise`, the penalty is scaled as the last target's noise calls for. With `sizes`,
        each target is fitted on only so many of the first terms.
        """
        x, weights = self.x, self.weights
        if not (used := weights[:, 0] > 0).any():
            return np.zeros((FOLDS + 1, x.shape[1], y.shape[1]), np.float32)
        factor = _factorise(self.grams[-1], penalty)
        fitted = x @ _solve(factor, x.T @ (y * weights), sizes)
        typical = used.astype(np.float32) @ np.abs(y - fitted) / int(used.sum())
        if by_noise:
            penalty = penalty * float(np.clip(typical[-1] / USUAL_NOISE, *NOISE_RANGE))
            factor = _factorise(self.grams[-1], penalty)
        cap = HUBER * typical
        for k in range(HUBER_ROUNDS):  # capping the target leaves the factor as it is
            capped = (fitted + np.minimum(np.maximum(y - fitted, -cap), cap)) * weights
            sums = _by_fold(x).swapaxes(1, 2) @ _by_fold(capped)
            whole = _solve(factor, total := sums.sum(axis=0), sizes)
            if k < HUBER_ROUNDS - 1:
                fitted = x @ whole
        parts = [
            _solve(_factorise(self.grams[k], penalty), total - sums[k], sizes) for k in range(FOLDS)
        ]
        return np.stack([*parts, whole])


def penalty_of(terms: Terms, groups: Collection[str]) -> tuple[Ints, Floats]:
    """As `Terms.penalty`, in the precision of an equation's sums."""
    used, penalty = terms.penalty(groups)
    return used, penalty.astype(np.float32)


def dense_terms(design: Design, layout: Layout, width: int, used: Ints) -> Iterator[Floats]:
    """For each time of day, the columns `used` of a design that has every row of the frame."""
    count, entries = layout.rows[0].size, design.columns.shape[1]
    starts = np.arange(count + 1, dtype=np.int32) * entries
    places = np.full(width, len(used), np.int32)  # unused terms land in a spare column
    places[used] = np.arange(len(used))
    for rows in layout.rows.reshape(-1, count):
        columns, values = (
            places.take(design.columns.take(rows, axis=0)),
            design.values.take(rows, axis=0),
        )
        entries_by_row = values.ravel(), columns.ravel(), starts
        yield sparse.csr_array(entries_by_row, (count, len(used) + 1)).toarray()[:, :-1]


def partial_out(equations: Sequence[Equation], blocks: Sequence[Floats], penalty: Floats) -> Floats:
    """What the terms leave of the blocks' columns, times the roots of the weights.

    The blocks, and the result that joins them, are (times of day, folds, days, columns).
    """
    count = sum(block.shape[-1] for block in blocks)
    left = np.empty((len(equations), count, *blocks[0].shape[1:3]), np.float32)
    for slot, equation in enumerate(equations):
        np.concatenate([np.moveaxis(block[slot], -1, 0) for block in blocks], out=left[slot])
        roots, columns = np.sqrt(equation.weights), left[slot].reshape(count, -1)
        x = equation.x * roots
        columns *= roots.T
        columns -= _solve(_factorise(equation.grams[-1], penalty), (columns @ x).T).T @ x.T
    return np.moveaxis(left, 1, -1)


def held_out(x: Floats, coefficients: Floats) -> Floats:
    """The values at an equation's rows, each from the fit that left its fold out."""
    return (_by_fold(x) @ coefficients[:-1]).reshape(len(x), -1)


def _by_fold(rows: Floats) -> Floats:
    return rows.reshape(FOLDS, -1, rows.shape[1])


def _factorise(gram: Floats, penalty: Floats) -> Floats:
    # Sums are in single precision, so their rounding needs a little ridge of its own.
    gram = gram + penalty
    gram.ravel()[:: len(gram) + 1] *= 1 + 1e-5
    factor, failed = lapack.spotrf(gram.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The terms of an equation could not be told apart.")
    return np.asarray(factor)


def _solve(factor: Floats, sums: Floats, sizes: Sequence[int] = ()) -> Floats:
    if not sizes:
        return np.asarray(lapack.spotrs(factor, sums, lower=True)[0])
    # The factor of the first terms alone is the top left of the whole one.
    solved = np.empty((len(sizes), len(factor)), np.float32)
    for k, size in enumerate(sizes):
        halfway = blas.strsv(factor, sums[:, k], lower=True)
        halfway[size:] = 0
        solved[k] = blas.strsv(factor, halfway, lower=True, trans=True)
    return solved.T
