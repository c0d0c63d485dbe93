"""The kind `pretrained`. A fit only notes the version of the weights, and how they have done."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.gaps import gapless_load, origins_before
from plar_core.forecasting.inputs.memo import Memo
from plar_core.forecasting.intervals.prediction import Errors
from plar_core.forecasting.intervals.spread import Spread, lead_position
from plar_core.forecasting.intervals.table import QuantileTable
from plar_core.forecasting.kinds.description import Equation, describe_errors
from plar_core.forecasting.kinds.spec import Spec
from plar_core.forecasting.long_range import Basis
from plar_core.forecasting.pretrained.earlier_days import EarlierDays
from plar_core.forecasting.pretrained.inputs import MEMORY_DAYS, inputs_of
from plar_core.forecasting.pretrained.network import LEVELS, NEWEST, quantiles, shipped

CHUNK = 256  # targets whose layers fit in the processor's cache
RESPONSE_HOURS = 3
JUDGED_DAYS, JUDGED_TARGETS = 7, 50


def forecast(version: int, frame: Frame, origins: Ints, targets: Ints) -> QuantileTable:
    """By that version of the weights."""
    loads = np.empty((len(targets), len(LEVELS)))
    for first in range(0, len(targets), CHUNK):
        part = slice(first, first + CHUNK)
        inputs, reference, scale = inputs_of(frame, origins[part], targets[part])
        loads[part] = reference + scale * quantiles(shipped(version), inputs)
    return QuantileTable(LEVELS, loads)


@dataclass(frozen=True)
class Pretrained:
    kind: ClassVar[str] = "pretrained"
    holidays: ClassVar[tuple[str, ...]] = ()
    weather_error_factor: ClassVar[float] = 1
    has_curves: ClassVar[bool] = False

    n: int
    per_day: int
    version: int  # of the weights
    spread: Spread  # of its errors in the last days. It is only shown: no forecast rests on it
    errors: tuple[Errors, ...]

    @classmethod
    def train(cls, frame: Frame, _: Spec) -> Self:
        known, per_day = np.flatnonzero(np.isfinite(frame.load)), frame.per_day
        lately = known[-max(JUDGED_DAYS * per_day, JUDGED_TARGETS) :]
        rows = np.unique(lately[np.linspace(0, len(lately) - 1, JUDGED_TARGETS).astype(int)])
        found, leads = {1: (rows, np.zeros(len(rows)))}, sorted({1, per_day, 7 * per_day})
        for lead, origins in zip(leads, origins_before(frame, rows, leads), strict=True):
            if len(targets := rows[origins > 0]):
                table = forecast(NEWEST, frame, origins[origins > 0], targets)
                found[lead] = targets, frame.load[targets] - table.forecast
        return cls(len(known), per_day, NEWEST, *Spread.calibrate(frame, found))

    @property
    def lookback(self) -> int:
        return MEMORY_DAYS * self.per_day

    @property
    def basis(self) -> Basis:
        return Basis(self.spread, self.errors[-1])

    @property
    def plain_lags(self) -> list[int]:
        return sorted({1, self.per_day})

    def predict(
        self, frame: Frame, origins: Ints, targets: Ints, _: Memo | None, /
    ) -> QuantileTable:
        return forecast(self.version, frame, origins, targets)

    def response(self, frame: Frame, origins: Ints, targets: Ints) -> Floats:
        """The forecast itself. To save work, it is made every few hours and interpolated."""
        stride = max(self.per_day * RESPONSE_HOURS // 24, 1)
        later = np.minimum(targets + -(frame.calendar.slot[targets] + 1) % stride, len(frame) - 1)
        earlier = np.maximum(later - stride, origins)
        cases = np.stack([np.tile(origins, 2), np.concatenate([earlier, later])])
        distinct, places = np.unique(cases, axis=1, return_inverse=True)
        before, after = forecast(self.version, frame, *distinct).forecast[places].reshape(2, -1)
        return np.asarray(
            before + (after - before) * (targets - earlier) / np.maximum(later - earlier, 1)
        )

    def explain(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        """The mean of similar days, and what the weather adds to a forecast that is made without.

        Coming rows are forecast from the last load, and past ones from a day before.
        """
        known = np.isfinite(frame.load)
        first, last = np.flatnonzero(known)[[0, -1]]
        (origins,) = origins_before(frame, rows, [self.per_day])
        origins = np.where(rows > last, last + 1, np.maximum(origins, first + 1))
        targets = np.maximum(rows, origins).clip(max=len(frame) - 1)
        days = EarlierDays.of(frame.calendar, known, origins[:, None], targets[:, None])
        whole, without = (
            forecast(self.version, each, origins, targets).forecast
            for each in (frame, replace(frame, weather={}))
        )
        return days.mean(frame.derived(gapless_load)[days.rows])[:, 0], whole - without

    def partial_residuals(self, frame: Frame, rows: Ints) -> tuple[Floats, Floats]:
        base, weather = self.explain(frame, rows)
        return frame.load[rows] - base, weather

    def describe(self, equation: Equation) -> dict[str, Any]:
        lead_index = round(float(lead_position(self.spread.leads, np.array(equation.lead))))
        return {
            "weights_version": self.version,
            "lags": [],
            "theta": [],
            "b": [],
            **self.spread.describe(lead_index, equation.time),
            **describe_errors(self.errors[lead_index]),
            "summary": f"Pretrained kernel smoother, with version {self.version} of its weights, "
            f"on {self.n} rows. It weighs earlier days anew for each forecast, so it has no fixed "
            "θ or curve, and σ only shows its errors in the last days.",
        }
