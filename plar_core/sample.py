"""The rows of a regression: each value beside its lags and inputs, where none is missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.errors import NotEnoughData

FOLDS = 5


def rows_needed(coefficients: int) -> int:
    return max(8, 3 * coefficients)


@dataclass(frozen=True)
class Sample:
    rows: Ints  # positions in the series
    columns: Floats  # the lags, then the value itself, less `centre`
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
        keep = slice(None) if len(rows) == count else complete
        return cls(rows, np.column_stack(columns)[keep], [each[keep] for each in given], centre)

    @cached_property
    def blocks(self) -> list[slice]:
        """Folds are runs of time, so that a held-out row's neighbours are held out with it."""
        edges = np.linspace(0, len(self.rows), FOLDS + 1).astype(int)
        return [slice(start, stop) for start, stop in pairwise(edges)]

    @cached_property
    def fold(self) -> Ints:
        sizes = [block.stop - block.start for block in self.blocks]
        return np.repeat(np.arange(FOLDS, dtype=np.int32), sizes)
