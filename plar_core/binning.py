"""Linear binning: each value is shared between the two grid points around it.

With B the n × G matrix of those shares, a kernel sum over the data becomes a convolution of B'y,
and a curve on the grid is read back at the data as B·b. Both cost O(n). The error is of order
(spacing / bandwidth)² (Fan and Marron, 1994).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from plar_core.arrays import Floats
from plar_core.sample import Piece, by_fold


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

    def matrix(self, values: Floats) -> sparse.csr_array:
        position = (values - self.low) / self.spacing
        points, shares = np.empty((len(values), 2), dtype=np.int32), np.empty((len(values), 2))
        points[:, 0] = np.minimum(position, self.size - 2)
        points[:, 1] = points[:, 0] + 1
        shares[:, 1] = position - points[:, 0]
        shares[:, 0] = 1 - shares[:, 1]
        starts = np.arange(0, points.size + 1, 2, dtype=np.int32)
        return sparse.csr_array((shares.ravel(), points.ravel(), starts), (len(values), self.size))


class Bins:
    """One input on its grid: a sparse B for each piece of the sample. Sums are kept by fold."""

    def __init__(self, values: Floats, grid: Grid, pieces: Sequence[Piece]) -> None:
        self.grid, self.pieces = grid, pieces
        self.matrices = [grid.matrix(values[piece.rows]) for piece in pieces]
        self._transposed = [matrix.T for matrix in self.matrices]
        self.counts = self.sums(np.ones(matrix.shape[0]) for matrix in self.matrices)

    def sums(self, by_piece: Iterable[Floats]) -> Floats:
        """B'·values: (folds, grid), or (folds, columns, grid) for matrices."""
        pairs = zip(self._transposed, by_piece, strict=True)
        return by_fold(self.pieces, ((ours @ values).T for ours, values in pairs))

    def cross(self, other: Self) -> Floats:
        """The other's B' times this B: (folds, other's grid, this grid)."""
        pairs = zip(other._transposed, self.matrices, strict=True)
        return by_fold(self.pieces, ((theirs @ ours).toarray() for theirs, ours in pairs))

    def overlap(self) -> Floats:
        """The off-diagonal of B'B; with `counts` it gives that whole banded matrix."""
        sums = (
            np.bincount(each.indices[::2], each.data[::2] * each.data[1::2], self.grid.size - 1)
            for each in self.matrices
        )
        return by_fold(self.pieces, sums)


def training_sets(sums: Floats) -> Floats:
    """From sums by fold, the sums without each fold in turn and then, last, over all rows."""
    total = sums.sum(axis=0, keepdims=True)
    return np.concatenate([total - sums, total])
