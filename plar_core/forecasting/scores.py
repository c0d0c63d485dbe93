"""How good forecasts were. Percentages are of the mean absolute load, so zeros do no harm."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plar_core.arrays import Bools, Floats, Ints

NEAR_ZERO = 0.01  # of the mean absolute load: MAPE leaves out smaller loads


@dataclass(frozen=True)
class Scores:
    """Forecast accuracy scores. A score is null where there is nothing to compare with."""

    n: int
    mae: float | None = None
    mae_percent: float | None = None
    mape: float | None = None
    bias: float | None = None  # forecast minus actual
    coverage: float | None = None
    interval_score: float | None = None
    interval_score_percent: float | None = None
    skill: float | None = None  # 1 − MAE / seasonal naive's MAE


@dataclass(frozen=True)
class Outcomes:
    actual: Floats
    forecast: Floats
    lower: Floats
    upper: Floats
    naive: Floats
    level: Floats

    def only(self, kept: Bools | Ints) -> Self:
        return type(self)(*(values[kept] for values in vars(self).values()))

    def by(self, keys: Ints) -> dict[int, Scores]:
        order = keys.argsort(kind="stable")
        distinct, firsts = np.unique(keys[order], return_index=True)
        groups = zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False)
        return {key: self.only(rows).scores() for key, rows in groups}

    def scores(self) -> Scores:
        known = self.only(np.isfinite(self.actual))
        if len(known.actual) == 0:
            return Scores(0)
        actual, sizes = known.actual, np.abs(known.actual)
        errors, naive_errors = np.abs(known.forecast - actual), np.abs(known.naive - actual)
        outside = np.maximum(known.lower - actual, 0) + np.maximum(actual - known.upper, 0)
        interval = float(np.mean(known.upper - known.lower + 2 / (1 - known.level) * outside))
        large, compared = sizes > NEAR_ZERO * sizes.mean(), np.isfinite(naive_errors)
        against_naive = _ratio(errors[compared].sum(), naive_errors[compared].sum())
        return Scores(
            n=len(actual),
            mae=float(errors.mean()),
            mae_percent=_ratio(100 * errors.mean(), sizes.mean()),
            mape=_ratio(100 * np.sum(errors[large] / sizes[large]), large.sum()),
            bias=float(np.mean(known.forecast - actual)),
            coverage=float(np.mean(outside == 0)),
            interval_score=interval,
            interval_score_percent=_ratio(100 * interval, sizes.mean()),
            skill=None if against_naive is None else 1 - against_naive,
        )


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
