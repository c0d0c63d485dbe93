"""How the load responds to inputs that are not weather, such as a price or a production plan.

Such a response may be sharp, as at a price threshold, and is much the same at every time of day.
The members' smooth curves, one for each time of day, would blur it. So it is learnt from all the
readings at once, as a sum of ramps, and taken out of the loads before any member sees them.

Ramps are added one at a time, while one is significant. Each reading is compared only with those of
the same time and kind of day in the same fortnight, and the weather is allowed for, so that a price
which merely goes with the hour, the season or the cold is not taken for a cause.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.averages import running_mean_at
from plar_core.forecasting.inputs.frame import Frame, is_weather

LEARNT_DAYS, BLOCK_DAYS, FEWEST_DAYS = 365, 14, 5
MOST_RAMPS, BENDS = 12, (0, 0.1, 0.3, 0.5, 0.7, 0.9)  # quantiles from which ramps run to the top
WEATHER_HOURS = (2, 12)  # the half-lives of the weather's means that are allowed for
SIGNIFICANT = 4  # standard errors, with the readings of a day counted as one
Ramp = tuple[str, float, float]  # an input, and the values between which the ramp rises by 1


@dataclass(frozen=True)
class Response:
    """Straight between its knots, and flat beyond them."""

    knots: Floats
    loads: Floats


def added_by(responses: Mapping[str, Response], frame: Frame) -> Floats:
    added = np.zeros(len(frame))
    for name, each in responses.items():
        added += np.interp(frame.weather[name], each.knots, each.loads)
    return added


def fit_responses(frame: Frame) -> dict[str, Response]:
    """The frame's inputs must be whole."""
    names = [name for name in frame.weather if not is_weather(name)]
    rows = np.flatnonzero(np.isfinite(frame.load) & ~frame.in_an_event)[
        -LEARNT_DAYS * frame.per_day :
    ]
    if not names or len(rows) < FEWEST_DAYS * frame.per_day:
        return {}
    sample, ramps = _Sample(frame, rows), list[Ramp]()
    while len(ramps) < MOST_RAMPS and (ramp := sample.best_ramp(names, ramps)):
        ramps.append(ramp)
    sizes, responses = sample.sizes(ramps), {}
    for name in {ramp[0] for ramp in ramps} & set(names):
        own = [(ramp, size) for ramp, size in zip(ramps, sizes, strict=True) if ramp[0] == name]
        knots = np.unique([ramp[1:] for ramp, _ in own])
        loads = np.sum([size * _rising(knots, ramp) for ramp, size in own], axis=0)
        usual = np.interp(frame.weather[name][rows], knots, loads).mean()
        responses[name] = Response(knots, loads - usual)
    return {name: responses[name] for name in names if name in responses}


class _Sample:
    def __init__(self, frame: Frame, rows: Ints) -> None:
        calendar, self._days = frame.calendar, frame.calendar.day[rows]
        self._inputs = {name: values[rows] for name, values in frame.weather.items()}
        # A daily series has few readings in a fortnight, so it compares within longer blocks.
        blocks = (self._days[-1] - self._days) // (BLOCK_DAYS * (1 if frame.per_day > 1 else 4))
        kinds = calendar.weekday(calendar.days) if frame.per_day == 1 else calendar.day_off
        cells = (blocks * 7 + kinds[self._days]) * frame.per_day + calendar.slot[rows]
        self._cells = np.unique(cells, return_inverse=True)[1]
        self._load = self._within(frame.load[rows])
        means = [
            running_mean_at(frame.weather[name], hours * frame.per_day / 24, rows)
            for name in filter(is_weather, frame.weather)
            for hours in WEATHER_HOURS
        ]
        self._weather = [
            self._within(np.interp(each, ends, [0, 1])) for each in means for ends in _bends(each)
        ]

    def best_ramp(self, names: list[str], ramps: list[Ramp]) -> Ramp | None:
        """The significant one that explains the most of what the given ones leave."""
        basis = np.linalg.qr(self._design(ramps))[0]
        left, best, most = self._load - basis @ (basis.T @ self._load), None, 0.0
        for ramp in (each for name in names for each in self._candidates(name, left)):
            x = self._column(ramp)
            x -= basis @ (basis.T @ x)
            if (size := x @ x) < 1e-9 * len(x):
                continue
            slope = x @ left / size
            error = np.linalg.norm(np.bincount(self._days, x * (left - slope * x))) / size
            error = max(error, np.sqrt(np.mean((left - slope * x) ** 2) / size))
            # One odd day proves nothing, however well a ramp fits it.
            days = np.bincount(self._days, x**2)
            is_shown = size >= 3 * days.max() and abs(slope) > SIGNIFICANT * error
            if is_shown and slope**2 * size > max(most, 1e-9 * self._load @ self._load):
                best, most = ramp, slope**2 * size
        return best

    def sizes(self, ramps: list[Ramp]) -> Floats:
        return np.linalg.lstsq(self._design(ramps), self._load)[0][: len(ramps)]

    def _candidates(self, name: str, left: Floats) -> list[Ramp]:
        return [*((name, *ends) for ends in _bends(self._inputs[name])), self._step(name, left)]

    def _step(self, name: str, left: Floats) -> Ramp:
        """The ramp between two neighbouring values that best splits what is left."""
        order = self._inputs[name].argsort(kind="stable")
        values, below = self._inputs[name][order], np.arange(1, len(order))
        gains = left[order].cumsum()[:-1] ** 2 / (below * below[::-1])
        k = int((gains * (np.diff(values) > 0)).argmax())
        return name, float(values[k]), float(values[k + 1])

    def _design(self, ramps: list[Ramp]) -> Floats:
        return np.column_stack(
            [*map(self._column, ramps), *self._weather, np.ones(len(self._load))]
        )

    def _column(self, ramp: Ramp) -> Floats:
        return self._within(_rising(self._inputs[ramp[0]], ramp))

    def _within(self, values: Floats) -> Floats:
        means = np.bincount(self._cells, values) / np.bincount(self._cells)
        return np.asarray(values - means[self._cells])


def _bends(values: Floats) -> list[tuple[float, float]]:
    top, starts = float(values.max()), np.unique(np.quantile(values, BENDS, method="lower"))
    return [(each, top) for each in starts.tolist() if each < top]


def _rising(values: Floats, ramp: Ramp) -> Floats:
    return np.interp(values, ramp[1:], [0, 1])
