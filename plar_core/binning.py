"""Linear binning: each value is shared between the two grid points around it.

With B the n × G matrix of those shares, a kernel sum over the data becomes a convolution of B'y,
and a curve on the grid is read back at the data as B·b. Both cost O(n). The error is of order
(spacing / bandwidth)² (Fan and Marron, 1994).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from plar_core.arrays import Floats, Ints


@dataclass(frozen=True)
class Grid:
    low: float
    high: float
    size: int

    @classmethod
    def over(cls, values: Floats, size: int) -> Self:
        low, high = float(values.min()), float(values.max())
        return cls(low, high, size) if high > low else cls(low, low + 1, 2)

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def spacing(self) -> float:
        return self.width / (self.size - 1)

    @property
    def points(self) -> Floats:
        return np.linspace(self.low, self.high, self.size)

    def locate(self, values: Floats) -> tuple[Ints, Floats]:
        """The grid point left of each value, and the share that goes to the one on its right."""
        position = (values - self.low) / self.spacing
        left = np.clip(position, 0, self.size - 2).astype(np.int32)
        position -= left
        return left, position


class Bins:
    """One input on its grid, with the rows split into folds that are summed apart."""

    def __init__(self, values: Floats, grid: Grid, fold: Ints) -> None:
        self.grid = grid
        self.folds = int(fold[-1]) + 1
        left, share = grid.locate(values)
        left += fold * grid.size
        self.matrix = sparse.csr_array(
            (
                np.column_stack([1 - share, share]).ravel(),
                np.column_stack([left, left + 1]).ravel(),
                np.arange(0, 2 * len(values) + 1, 2, dtype=np.int32),
            ),
            shape=(len(values), self.folds * grid.size),
        )
        self._transposed = self.matrix.T
        self.counts = self.sums(np.ones(len(values)))

    def sums(self, values: Floats) -> Floats:
        """B'·values by fold: (folds, grid), or (folds, columns, grid) for a matrix."""
        sums: Floats = (self._transposed @ values).reshape(self.folds, self.grid.size, -1)
        return sums[..., 0] if values.ndim == 1 else sums.swapaxes(1, 2)

    def read(self, curve: Floats) -> Floats:
        """B·curve at each row, given one curve for all rows or one per fold."""
        values: Floats = self.matrix @ np.broadcast_to(curve, self.counts.shape).ravel()
        return values

    def cross(self, other: Self) -> Floats:
        """The other's B' times this B, by fold: (folds, other's grid, this grid)."""
        product = (other._transposed @ self.matrix).tocoo()
        crossed = np.zeros((self.folds * other.grid.size, self.grid.size))
        crossed[product.row, product.col % self.grid.size] = product.data
        return crossed.reshape(self.folds, other.grid.size, self.grid.size)

    def overlap(self) -> Floats:
        """The off-diagonal of B'B by fold; with `counts` it gives that whole banded matrix."""
        shares = self.matrix.data
        sums = np.bincount(self.matrix.indices[::2], shares[::2] * shares[1::2], self.counts.size)
        return sums.astype(float).reshape(self.counts.shape)[:, :-1]


def training_sets(by_fold: Floats) -> Floats:
    """From sums by fold, the sums without each fold in turn and then, last, over all rows."""
    total = by_fold.sum(axis=0, keepdims=True)
    return np.concatenate([total - by_fold, total])
