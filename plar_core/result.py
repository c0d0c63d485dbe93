"""A fitted model: frozen numbers that forecast new data without a refit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from plar_core.arrays import Floats, Ints, take
from plar_core.quantiles import Quantiles

Inputs: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | None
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


@dataclass(frozen=True)
class Curve:
    """A function of one input: linear between grid points, and flat beyond them."""

    input: str
    lag: int
    bandwidth: float
    grid: Floats
    values: Floats

    def __call__(self, at: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(at, dtype=float), self.grid, self.values))

    def along(self, inputs: Mapping[str, Floats], rows: Ints) -> Floats:
        if self.input == CONSTANT:
            return np.full(rows.shape, self.values[0])
        if self.input not in inputs:
            raise ValueError(f"The model was fitted with {self.input}: give that input too.")
        return self(take(inputs[self.input], rows - self.lag))


class Interval(NamedTuple):
    forecast: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Fit:
    n: int
    lags: tuple[int, ...]
    theta: Floats
    b: tuple[Curve, ...]
    sigma: tuple[Curve, ...]  # factors; σ̂ is their product
    absolute_residuals: Quantiles

    def predict(self, series: ArrayLike, inputs: Inputs = None, level: float = 0.9) -> Interval:
        """Each step's forecast from the steps before it; NaN where a lag or input is missing.

        To forecast past the end, append NaN to the series and the new step's value to each input.
        """
        if not 0 < level < 1:
            raise ValueError(f"level is {level}: give a coverage between 0 and 1, such as 0.9.")
        values = np.asarray(series, dtype=float)
        given, rows = named(inputs, len(values)), np.arange(len(values))
        forecast = take(values, rows[:, None] - np.array(self.lags)) @ self.theta
        forecast += self.effect(given, rows)
        margin = self.scale(given, rows) * self.absolute_residuals.at(level)
        return Interval(forecast, forecast - margin, forecast + margin)

    def effect(self, inputs: Mapping[str, Floats], rows: Ints) -> Floats:
        """Σ b̂ⱼ at the given positions of the inputs."""
        return np.asarray(np.sum([curve.along(inputs, rows) for curve in self.b], axis=0))

    def scale(self, inputs: Mapping[str, Floats], rows: Ints) -> Floats:
        """σ̂ at the given positions of the inputs."""
        return np.asarray(np.prod([curve.along(inputs, rows) for curve in self.sigma], axis=0))
