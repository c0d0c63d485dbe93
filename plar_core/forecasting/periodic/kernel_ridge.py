"""Kernel ridge regression at low rank, for many outputs at once.

A Matérn 5/2 kernel is cut to its weightiest centres by a pivoted Cholesky factorisation, and a
linear part is added. The outputs are turned to their principal components, and each takes the
penalty that its held-out errors favour: shapes that are mostly noise are shrunk hard. For n rows
and m centres a fit costs O(n·m²), and keeps O(m) numbers an input and a component. The centres
lie on a grid and the coefficients are rounded, as these are most of a stored model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.spatial.distance import cdist, pdist

from plar_core.arrays import Floats, Ints
from plar_core.binning import training_sets
from plar_core.forecasting.periodic.folds import FOLDS
from plar_core.forecasting.rounding import rounded, step_for

COMPONENTS = 16
FEW = 100  # centres
LENGTH, LINEAR_SHARE = 4, 0.5  # in median distances; of the inputs over that distance
PENALTIES = 0.0002 * 6.0 ** np.arange(5)
HUBER = 1.8  # residuals are capped at this many times their mean size
EXPLAINED = 1e-5  # of a row's variance: what is left below this is mostly rounding
SUMS_RIDGE = 1e-5  # of each feature's sum of squares, against the rounding of the sums
GRID = 1 / 96  # in median distances: the centres lie on a grid at least this fine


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
        distance = float(np.median(pdist(x[:: len(x) // 150 + 1]))) or 1.0
        on_grid = rounded(x, GRID * distance).astype(np.float16)  # as the centres are stored
        factor, chosen = _pivoted_cholesky(on_grid, LENGTH * distance, centres)
        middle = x.mean(axis=0)
        linear = LINEAR_SHARE / distance
        features = np.concatenate([factor, linear * (x - middle)], axis=1, dtype=np.float32)

        mean = np.average(y, axis=0, weights=weights)
        roots = np.sqrt(weights[1:] * weights[:-1] ** (carried > 0))[:, None]
        a, b = (
            each[1:] - carried * each[:-1] if carried else each[1:] for each in (features, y - mean)
        )
        a, b = roots.astype(np.float32) * a, roots * b
        components = np.linalg.eigh(b.T @ b)[1].T[::-1][:COMPONENTS]
        solved = _Ridge(a, folds[1:]).fit(b, components)

        held_out = (features @ solved[:-1])[folds, np.arange(len(x))]
        of_kernel, of_inputs = np.split(solved[-1].astype(float), [len(chosen)])
        coefficients = np.vstack(
            [
                solve_triangular(factor[chosen].astype(float), of_kernel, lower=True, trans="T"),
                linear * of_inputs,
                -linear * middle @ of_inputs,
            ]
        )
        values = mean + held_out @ components
        # Each output has a share of each component.
        step = step_for(y - values, math.sqrt(len(components) / y.shape[1]))
        coefficients = _rounded_coefficients(coefficients, step, x, factor, chosen)
        scores = math.sqrt(np.square(held_out).sum(axis=1).max())
        components = rounded(components, step_for(y - values, scores))
        kept = (each.astype(np.float32) for each in (coefficients, components, mean))
        return cls(LENGTH * distance, on_grid[chosen], *kept), values

    def __call__(self, x: Floats) -> Floats:
        centres, coefficients = self._doubled if len(self.centres) > FEW else self._stored
        kernel = _matern(cdist(x, centres, "sqeuclidean") * (5 / self.length**2))
        scores = np.concatenate([kernel, x], axis=1) @ coefficients[:-1] + coefficients[-1]
        return np.asarray(self.mean + scores @ self.components)

    @property
    def _stored(self) -> tuple[Floats, Floats]:
        return self.centres.astype(float), self.coefficients.astype(float)

    @cached_property
    def _doubled(self) -> tuple[Floats, Floats]:
        """Converting many centres takes longer than using them."""
        return self._stored


class _Ridge:
    """For each penalty and each training set: each fold left out, then none.

    Single precision halves the cost, and errs far less than the rounding of what is stored.
    """

    def __init__(self, features: Floats, folds: Ints) -> None:
        self._order = np.argsort(folds, kind="stable")
        self._ends = np.cumsum(np.bincount(folds, minlength=FOLDS))
        self._features = features[self._order]
        self._by_fold = self._split(self._features)
        self._grams = training_sets(np.stack([each.T @ each for each in self._by_fold]))
        self._least = SUMS_RIDGE * self._grams[-1].diagonal()
        self._factors: dict[tuple[int, int], Floats] = {}

    def fit(self, y: Floats, components: Floats) -> Floats:
        """Coefficients as (training sets, features, components)."""
        y, components = y[self._order].astype(np.float32), components.astype(np.float32)
        sums = self._sums(scores := y @ components.T)
        best, held_out = self._best_penalties(scores, sums)

        whole = self._solve_each(sums, best, [FOLDS])[0]
        fitted = self._features @ whole @ components
        misses = y - held_out @ components
        cap = HUBER * np.abs(misses).mean(axis=0)
        scores = (fitted + np.clip(y - fitted, -cap, cap)) @ components.T
        return self._solve_each(self._sums(scores), best, range(FOLDS + 1))

    def _best_penalties(self, scores: Floats, sums: Floats) -> tuple[Ints, Floats]:
        """For each component, with its held-out values. Weaker ones are tried while any gains."""
        best, least = np.zeros(scores.shape[1], dtype=int), np.full(scores.shape[1], np.inf)
        held_out = np.zeros_like(scores)
        for k in reversed(range(len(PENALTIES))):
            values = self._held_out(self._solve(sums, k, range(FOLDS)))
            errors = np.abs(scores - values).sum(axis=0, dtype=float)
            if not (gains := errors <= least).any():
                break
            best[gains], least[gains], held_out[:, gains] = k, errors[gains], values[:, gains]
        return best, held_out

    def _split(self, rows: Floats) -> list[Floats]:
        return [rows[start:stop] for start, stop in pairwise([0, *self._ends])]

    def _sums(self, y: Floats) -> Floats:
        pairs = zip(self._by_fold, self._split(y), strict=True)
        return training_sets(np.stack([x.T @ each for x, each in pairs]))

    def _solve_each(self, sums: Floats, penalties: Ints, sets: Sequence[int]) -> Floats:
        """Each component with a penalty of its own."""
        solved = np.empty((len(sets), *sums.shape[1:]), np.float32)
        for k in np.unique(penalties).tolist():
            solved[..., penalties == k] = self._solve(sums[..., penalties == k], k, sets)
        return solved

    def _solve(self, sums: Floats, penalty: int, sets: Sequence[int]) -> Floats:
        return np.array(
            [lapack.spotrs(self._factor(penalty, k), sums[k], lower=True)[0] for k in sets]
        )

    def _factor(self, penalty: int, training_set: int) -> Floats:
        if (key := (penalty, training_set)) not in self._factors:
            gram = self._grams[training_set].copy()
            gram.ravel()[:: len(gram) + 1] += self._least + PENALTIES[penalty]
            self._factors[key], failed = lapack.spotrf(
                gram.T, lower=True, clean=False, overwrite_a=True
            )
            if failed:
                raise np.linalg.LinAlgError("The features of a kernel could not be told apart.")
        return self._factors[key]

    def _held_out(self, solved: Floats) -> Floats:
        return np.vstack([x @ each for x, each in zip(self._by_fold, solved, strict=True)])


def _rounded_coefficients(
    coefficients: Floats, step: float, x: Floats, factor: Floats, chosen: list[int]
) -> Floats:
    """`step` would do for a single term of size 1.

    The kernel is much the same at every centre, so each centre's rounding is passed on to the next:
    only the kernel's changes from one to the next then multiply it.
    """
    some = slice(None, None, len(x) // 50 + 1)
    changes = np.diff(factor[some] @ factor[chosen].T, append=0)
    terms = np.column_stack([changes, x[some], np.ones(len(changes))])
    step /= math.sqrt(np.square(terms).sum(axis=1).mean())
    running = rounded(coefficients[: len(chosen)].cumsum(axis=0), step)
    return np.vstack(
        [np.diff(running, axis=0, prepend=0), rounded(coefficients[len(chosen) :], step)]
    )


def _matern(squares: Floats) -> Floats:
    """From squared distances, in lengths over √5."""
    r = np.sqrt(squares)
    return np.asarray((1 + r + squares / 3) * np.exp(-r))


def _pivoted_cholesky(x: Floats, length: float, most: int) -> tuple[Floats, list[int]]:
    """L with L·Lᵀ close to the kernel's matrix. Each centre is the row least explained so far."""
    x = (x - x.mean(axis=0, dtype=float)) * (math.sqrt(5) / length)
    norms, ones = np.vecdot(x, x), np.ones(len(x))
    # A row of `left` times `right` is that row's squared distance from every other.
    left = np.column_stack([-2 * x, norms, ones]).astype(np.float32)
    right = np.vstack([x.T, ones, norms]).astype(np.float32, order="C")
    columns, unexplained = np.zeros((most, len(x)), np.float32), np.ones(len(x), np.float32)
    chosen = list[int]()
    while (k := len(chosen)) < most and unexplained[row := int(unexplained.argmax())] > EXPLAINED:
        column = _matern(np.abs(left[row] @ right))
        column -= columns[:k, row] @ columns[:k]
        column = np.multiply(column, 1 / math.sqrt(unexplained[row]), out=columns[k])
        unexplained -= column * column
        chosen.append(row)
    return columns[: len(chosen)].T, chosen
