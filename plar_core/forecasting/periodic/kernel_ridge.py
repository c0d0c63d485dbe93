"""Kernel ridge regression at low rank, for many outputs at once.

A Matérn 5/2 kernel is cut to its weightiest centres by a pivoted Cholesky factorisation, and a
linear part is added. The outputs are turned to their principal components, and each takes the
penalty that its held-out errors favour: shapes that are mostly noise are shrunk hard. For n rows
and m centres a fit costs O(n·m²), and keeps O(m) numbers an input and a component.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.spatial.distance import cdist, pdist

from plar_core.arrays import Floats, Ints
from plar_core.binning import training_sets
from plar_core.forecasting.periodic.folds import FOLDS

COMPONENTS = 16
LENGTH, LINEAR_SHARE = 4, 0.5  # in median distances; of the inputs over that distance
PENALTIES = 0.0002 * 6.0 ** np.arange(5)
HUBER = 1.8  # residuals are capped at this many times their mean size


@dataclass(frozen=True)
class KernelRidge:
    length: float
    centres: Floats  # (centres, inputs)
    coefficients: Floats  # (centres, then inputs and a constant; components)
    components: Floats  # (components, outputs)
    mean: Floats  # (outputs)

    @classmethod
    def fit(
        cls, x: Floats, y: Floats, weights: Floats, folds: Ints, centres: int, carried: float = 0
    ) -> tuple[Self, Floats]:
        """Also gives its values at `x`, each from the fit that left its fold out.

        A share of each row is `carried` from the next, so that a drifting level misleads it less.
        """
        x = x.astype(np.float16).astype(float)  # as the centres are stored
        distance = float(np.median(pdist(x[:: len(x) // 150 + 1]))) or 1.0
        factor, chosen = _pivoted_cholesky(x, LENGTH * distance, centres)
        middle = x.mean(axis=0)
        linear = LINEAR_SHARE / distance
        features = np.column_stack([factor, linear * (x - middle)])

        mean = np.average(y, axis=0, weights=weights)
        roots = np.sqrt(weights[1:] * weights[:-1] ** (carried > 0))[:, None]
        a, b = (roots * (each[1:] - carried * each[:-1]) for each in (features, y - mean))
        components = np.linalg.eigh(b.T @ b)[1].T[::-1][:COMPONENTS]
        solved = _Ridge(a, folds[1:]).fit(b, components)

        held_out = np.empty((len(x), len(components)))
        for fold in range(FOLDS):
            held_out[folds == fold] = features[folds == fold] @ solved[fold]
        of_kernel, of_inputs = np.split(solved[-1], [len(chosen)])
        coefficients = np.vstack(
            [
                solve_triangular(factor[chosen], of_kernel, lower=True, trans="T"),
                linear * of_inputs,
                -linear * middle @ of_inputs,
            ]
        )
        kept = (each.astype(np.float32) for each in (coefficients, components, mean))
        return cls(
            LENGTH * distance, x[chosen].astype(np.float16), *kept
        ), mean + held_out @ components

    def __call__(self, x: Floats) -> Floats:
        terms = np.column_stack(
            [_matern(cdist(x, self.centres, "sqeuclidean"), self.length), x, np.ones(len(x))]
        )
        return np.asarray(self.mean + terms @ self.coefficients @ self.components)


class _Ridge:
    """Factorised for each penalty and each training set: each fold left out, then none."""

    def __init__(self, features: Floats, folds: Ints) -> None:
        self._features, self._rows = features, [folds == fold for fold in range(FOLDS)]
        self._by_fold = [features[rows] for rows in self._rows]
        grams = training_sets(np.stack([each.T @ each for each in self._by_fold]))
        identity = np.eye(features.shape[1])
        self._factors = [
            [cho_factor(gram + penalty * identity, check_finite=False) for gram in grams]
            for penalty in PENALTIES
        ]

    def fit(self, y: Floats, components: Floats) -> Floats:
        """Coefficients as (training sets, features, components)."""
        scores = y @ components.T
        tried = [self._solve(scores, k) for k in range(len(PENALTIES))]
        errors = np.array([np.abs(scores - self._held_out(each)).sum(axis=0) for each in tried])
        best = errors.argmin(axis=0)
        solved = np.choose(best, tried)

        fitted = self._features @ solved[-1] @ components
        cap = HUBER * np.abs(y - self._held_out(solved) @ components).mean(axis=0)
        scores = (fitted + np.clip(y - fitted, -cap, cap)) @ components.T
        for k in np.unique(best).tolist():
            solved[..., best == k] = self._solve(scores[:, best == k], k)
        return np.asarray(solved)

    def _solve(self, y: Floats, penalty: int) -> Floats:
        sums = training_sets(
            np.stack([x.T @ y[rows] for x, rows in zip(self._by_fold, self._rows, strict=True)])
        )
        pairs = zip(self._factors[penalty], sums, strict=True)
        return np.stack([cho_solve(factor, each, check_finite=False) for factor, each in pairs])

    def _held_out(self, solved: Floats) -> Floats:
        values = np.empty((len(self._features), solved.shape[-1]))
        for x, rows, coefficients in zip(self._by_fold, self._rows, solved, strict=False):
            values[rows] = x @ coefficients
        return values


def _matern(squares: Floats, length: float) -> Floats:
    """From squared distances."""
    r = np.sqrt(squares * (5 / length**2))
    return np.asarray((1 + r * (1 + r / 3)) * np.exp(-r))


def _pivoted_cholesky(x: Floats, length: float, most: int) -> tuple[Floats, list[int]]:
    """L with L·Lᵀ close to the kernel's matrix. Each centre is the row least explained so far."""
    columns, unexplained, chosen = np.zeros((most, len(x))), np.ones(len(x)), list[int]()
    norms = (x**2).sum(axis=1)
    while (k := len(chosen)) < most and unexplained[row := int(unexplained.argmax())] > 1e-6:
        column = _matern(np.abs(norms + norms[row] - x @ (2 * x[row])), length)
        columns[k] = (column - columns[:k, row] @ columns[:k]) / np.sqrt(unexplained[row])
        unexplained -= columns[k] ** 2
        chosen.append(row)
    return columns[: len(chosen)].T, chosen
