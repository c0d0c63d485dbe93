"""A fitted model: frozen numbers that forecast new data without a refit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from plar_core.arrays import Floats, Ints, take
from plar_core.estimates import Curve, Estimates
from plar_core.summary import concerns, summarise

Inputs: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | None
IntervalKind: TypeAlias = Literal["calibrated", "asymptotic"]
CONSTANT = "constant"  # stands in for the inputs of a model without any, to carry the level


def named(inputs: Inputs, length: int) -> dict[str, Floats]:
    if inputs is None:
        inputs = {}
    elif not isinstance(inputs, Mapping):
        inputs = {"temperature": inputs}
    arrays = {name: np.asarray(values, dtype=float) for name, values in inputs.items()}
    for name, values in arrays.items():
        if values.shape != (length,):
            raise ValueError(f"{name} has shape {values.shape}: give {length} values, one a step.")
    return arrays or {CONSTANT: np.zeros(length)}


class Interval(NamedTuple):
    forecast: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Fit(Estimates):
    @property
    def warnings(self) -> list[str]:
        return list(concerns(self))

    def summary(self) -> str:
        return summarise(self)

    def predict(
        self,
        series: ArrayLike,
        inputs: Inputs = None,
        *,
        level: float = 0.9,
        interval: IntervalKind = "calibrated",
    ) -> Interval:
        """Each step's forecast from the steps before it; NaN where a lag or input is missing.

        To forecast past the end, append NaN to the series and the new step's value to each input.
        """
        if not 0 < level < 1:
            raise ValueError(f"level is {level}: give a coverage between 0 and 1, such as 0.9.")
        if interval == "calibrated":
            below, above = self.residuals.bounds(level)
            if shortage := self.residuals.shortage(level):
                warn(shortage, stacklevel=2)
        elif interval == "asymptotic":
            below, above = -self.absolute_residuals.at(level), self.absolute_residuals.at(level)
        else:
            raise ValueError(f"interval is {interval!r}: give 'calibrated' or 'asymptotic'.")
        values = np.asarray(series, dtype=float)
        given, rows = named(inputs, len(values)), np.arange(len(values))
        forecast = take(values, rows[:, None] - np.array(self.lags)) @ self.theta
        forecast += total(self.b, given, rows)
        scale = product(self.sigma, given, rows)
        return Interval(forecast, forecast + scale * below, forecast + scale * above)


def total(curves: Sequence[Curve], inputs: Mapping[str, Floats], rows: Ints) -> Floats:
    return np.asarray(np.sum([_along(curve, inputs, rows) for curve in curves], axis=0))


def product(curves: Sequence[Curve], inputs: Mapping[str, Floats], rows: Ints) -> Floats:
    return np.asarray(np.prod([_along(curve, inputs, rows) for curve in curves], axis=0))


def _along(curve: Curve, inputs: Mapping[str, Floats], rows: Ints) -> Floats:
    if curve.input == CONSTANT:
        return np.full(rows.shape, curve.values[0])
    if curve.input not in inputs:
        raise ValueError(f"The model was fitted with {curve.input}: give that input too.")
    return curve(take(inputs[curve.input], rows - curve.lag))
