"""The rows of a regression: each value beside its lags and inputs, where none is missing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from plar_core.arrays import Floats, Ints
from plar_core.errors import NotEnoughData

FOLDS = 5
PIECE_ROWS = 10_000  # few enough to be worked on in the processor's cache


class Piece(NamedTuple):
    fold: int
    rows: slice


def rows_needed(coefficients: int) -> int:
    return max(8, 3 * coefficients)


@dataclass(frozen=True)
class Sample:
    rows: Ints  # positions in the series
    pieces: list[Piece]
    columns: list[Floats]  # by piece: the lags, then the value itself, less `centre`
    inputs: list[Floats]
    centre: float

    @classmethod
    def of(
        cls,
        series: Floats,
        lags: Sequence[int],
        inputs: Sequence[tuple[Floats, int]],
        centred: bool,
    ) -> Self:
        """`inputs` holds each input with the lag at which it enters."""
        first = max([*lags, *(lag for _, lag in inputs)])
        count = max(len(series) - first, 0)
        known = np.isfinite(series)
        centre = float(series.mean(where=known)) if centred and known.any() else 0.0
        series = series - centre

        def lagged(values: Floats, lag: int) -> Floats:
            return values[first - lag : first - lag + count]

        columns = [lagged(series, lag) for lag in (*lags, 0)]
        given = [lagged(values, lag) for values, lag in inputs]
        complete = np.ones(count, dtype=bool)
        for column in given if known.all() else columns + given:
            complete &= np.isfinite(column)
        rows, needed = first + np.flatnonzero(complete), rows_needed(len(lags))
        if len(rows) < needed:
            raise NotEnoughData(
                f"Only {len(rows)} values have all their lags and inputs, and {needed} are needed: "
                f"give at least {first + needed} in a row, or use fewer and shorter lags."
            )
        if len(rows) < count:
            columns, given = ([each[complete] for each in group] for group in (columns, given))
        pieces = _split(len(rows))
        stacked = [np.column_stack([each[piece.rows] for each in columns]) for piece in pieces]
        return cls(rows, pieces, stacked, given, centre)

    @cached_property
    def spreads(self) -> Floats:
        return np.array([each.std() or 1.0 for each in self.inputs])


def by_fold(pieces: Sequence[Piece], by_piece: Iterable[NDArray[Any]]) -> Floats:
    sums: list[Any] = [0.0] * FOLDS
    for piece, values in zip(pieces, by_piece, strict=True):
        sums[piece.fold] = sums[piece.fold] + values
    return np.stack(sums)


def _split(n: int) -> list[Piece]:
    """Folds are runs of time, so that a held-out row's neighbours are held out with it."""
    per_fold = ceil(n / FOLDS / PIECE_ROWS)
    edges = np.linspace(0, n, FOLDS * per_fold + 1).astype(int).tolist()
    return [Piece(k // per_fold, slice(*ends)) for k, ends in enumerate(pairwise(edges))]
