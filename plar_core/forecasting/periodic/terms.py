"""The calendar and weather terms of an equation: each a curve, linear between its knots.

As in the paper's estimator, an input is binned linearly, so a row has two entries per curve. A
roughness penalty takes the kernel's place, which suits inputs as alike as these.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from scipy import linalg

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.averages import running_mean_at
from plar_core.forecasting.inputs.calendar import YEAR_DAYS, Calendar
from plar_core.forecasting.inputs.frame import TEMPERATURE, Frame
from plar_core.forecasting.periodic.day_terms import (
    HOLIDAY_RIDGE,
    RIDGES,
    day_terms,
    named_holidays,
)

KNOTS, SEASON_KNOTS, DAY_OFF_SEASON_KNOTS = 10, 36, 12
TREND_DAYS = 90
OVERSHOOT = 0.2  # curves run straight for this share of their range beyond it, and then flat
SEASONED_DAYS = 400  # with less history the season is not yet told from the trend
ROUGHNESS, RIDGE = 3.0, 0.15
SEASON_ROUGHNESS, SEASON_RIDGE, UNSEASONED = 15.0, 0.5, 30
TREND_STIFFNESS = 5.0
DAY_OFF_PENALTY = 4


@dataclass(frozen=True)
class _Mean:
    hours: float  # its half-life

    def __call__(self, values: Floats, frame: Frame, rows: Ints) -> Floats:
        return running_mean_at(values, self.hours * frame.per_day / 24, rows)


def steady_days(values: Floats, frame: Frame, first_day: int = 0) -> Floats:
    """A row a day. Each value is a median of three, so that one odd step alters no earlier one."""
    around = values[frame.calendar.derived(_with_neighbours)[first_day:]]
    before, days, after = around[:, :-2], around[:, 1:-1], around[:, 2:]
    return np.minimum(np.maximum(days, np.minimum(before, after)), np.maximum(before, after))


def _with_neighbours(calendar: Calendar) -> Ints:
    """`by_day`, mirrored by a step at each end."""
    return np.pad(calendar.by_day, ((0, 0), (1, 1)), "reflect")


def _later(values: Floats, frame: Frame, rows: Ints) -> Floats:
    calendar, day = frame.calendar, frame.calendar.day[rows]
    slot = np.minimum(calendar.slot[rows] + frame.per_day // 8, frame.per_day - 1)
    first = int(day.min(initial=calendar.day[-1]))
    return steady_days(values, frame, first)[day - first, slot]


def _swing(values: Floats, frame: Frame, rows: Ints) -> Floats:
    """Midday against dawn and late evening, which is a sign of sunshine."""
    day = frame.calendar.day[rows]
    first = int(day.min(initial=frame.calendar.day[-1]))
    days = steady_days(values, frame, first) * _swing_weights(frame.per_day)
    swings: Floats = days.sum(axis=1) * 24 / frame.per_day
    return swings[day - first]


@cache
def _swing_weights(per_day: int) -> Floats:
    hour = np.arange(per_day) * 24 // per_day
    return np.asarray(
        ((hour >= 11) & (hour < 16)) / 5 - (((hour >= 3) & (hour < 7)) | (hour >= 20)) / 8
    )


# What is made of an input: (its group of terms, the function).
VIEWS: dict[str, tuple[str, Callable[[Floats, Frame, Ints], Floats]]] = {
    "": ("weather", lambda values, _, rows: values[rows]),
    "mean over 2 h": ("weather", _Mean(2)),
    "mean over 10 h": ("weather", _Mean(10)),
    "mean over 48 h": ("slow weather", _Mean(48)),
    "on days off": ("days off", _Mean(2)),
    "3 h later": ("later weather", _later),
    "swing over the day": ("later weather", _swing),
}
FURTHER_VIEWS = ("", "mean over 2 h")


@dataclass(frozen=True)
class Design:
    """Rows of terms, as the column and the value of each entry that may be other than zero."""

    columns: Ints
    values: Floats

    def only(self, rows: Ints) -> "Design":
        return Design(self.columns[rows], self.values[rows])

    def times(self, table: Floats, equation: Ints) -> Floats:
        """Each row's sum, with the coefficients of its own equation in `table`."""
        coefficients = table.take(self.columns + equation[:, None] * table.shape[-1])
        sums: Floats = np.einsum("ij,ij->i", coefficients, self.values, dtype=float)
        return sums


@dataclass(frozen=True)
class Terms:
    curves: tuple[tuple[str, str], ...]  # (input, view)
    lows: Floats
    highs: Floats
    holidays: tuple[str, ...]
    days: int  # of history
    end: int  # the grid index from which the trend is flat

    @classmethod
    def of(cls, frame: Frame) -> Self:
        curves = tuple(
            (name, view)
            for name in frame.weather
            for view in (VIEWS if name == TEMPERATURE else FURTHER_VIEWS)
            if frame.per_day > 1 or view in ("", "mean over 48 h", "on days off")
        )
        rows = np.arange(len(frame))
        viewed = [VIEWS[view][1](frame.weather[name], frame, rows) for name, view in curves]
        lows, highs = np.reshape([np.quantile(v, [0.002, 0.998]) for v in viewed], (-1, 2)).T
        highs = np.where(highs > lows, highs, lows + 1)
        days, end = len(frame.calendar.days), frame.start + len(frame)
        return cls(curves, lows, highs, named_holidays(frame.calendar), days, end)

    def design(self, frame: Frame, rows: Ints, groups: Collection[str]) -> Design:
        """The terms of those rows. Weather outside `groups` is left out, to save time."""
        calendar, sizes = frame.calendar, self._sizes
        off = calendar.day_off[calendar.day[rows]]
        season = calendar.wall[rows] / (frame.per_day * YEAR_DAYS) % 1
        age = np.maximum(self.end - frame.start - rows, 0) / (frame.per_day * TREND_DAYS)
        by_calendar = np.column_stack(
            [season * SEASON_KNOTS, season * DAY_OFF_SEASON_KNOTS, np.minimum(age, sizes[2] - 1)]
        )
        knots = by_calendar.astype(np.int32)
        calendar_curves = _entries(knots, by_calendar - knots, self._starts[:3], sizes[:3])
        calendar_curves.values[:, 1::3] *= off[:, None]

        by_day = calendar.derived(day_terms, self.holidays)[calendar.day[rows]]
        plain = np.column_stack([by_day, calendar.summer_time[rows]])
        places = np.broadcast_to(self._starts[-1] + np.arange(plain.shape[1]), plain.shape)
        parts = calendar_curves, self.weather(frame, rows, groups), Design(places, plain)
        return Design(
            np.concatenate([part.columns for part in parts], axis=1, dtype=np.int32),
            np.concatenate([part.values for part in parts], axis=1, dtype=np.float32),
        )

    def weather(
        self,
        frame: Frame,
        rows: Ints,
        groups: Collection[str],
        coming: Mapping[str, Floats] | None = None,
    ) -> Design:
        """`coming` takes the place of the weather over the 24 hours up to each row."""
        used = np.array(
            [k for k, (_, view) in enumerate(self.curves) if VIEWS[view][0] in groups], int
        )
        position, made = np.empty((len(rows), len(used))), dict[object, Floats]()
        for column, (name, view) in enumerate(self.curves[k] for k in used.tolist()):
            make = VIEWS[view][1]
            if (name, make) not in made:
                made[name, make] = make((coming or frame.weather)[name], frame, rows)
            position[:, column] = made[name, make]
            if coming and isinstance(make, _Mean):  # take out what it remembers from before then
                change = coming[name] - frame.weather[name]
                earlier = make(change, frame, np.maximum(rows - frame.per_day, 0))
                position[:, column] -= 0.5 ** (24 / make.hours) * earlier
        position = (position - self.lows[used]) / (self.highs[used] - self.lows[used])
        position = np.minimum(np.maximum(position, -OVERSHOOT), 1 + OVERSHOOT) * (KNOTS - 1)
        knots = np.minimum(np.maximum(position, 0), KNOTS - 2).astype(np.int32)
        entries = _entries(knots, position - knots, self._starts[3:][used], KNOTS)
        for column, k in enumerate(used.tolist()):
            if VIEWS[self.curves[k][1]][0] == "days off":
                off = frame.calendar.day_off[frame.calendar.day[rows]]
                entries.values[:, column :: len(used)] *= off[:, None]
        return entries

    def penalty(self, groups: Collection[str]) -> tuple[Ints, Floats]:
        """The columns in those groups, and the penalty on their coefficients."""
        young = 1 if self.days > SEASONED_DAYS else UNSEASONED
        slopes = np.diff(np.eye(self._sizes[2]), axis=0)
        bends = np.diff(np.eye(KNOTS), 2, axis=0)
        curve = ROUGHNESS * bends.T @ bends + RIDGE * np.eye(KNOTS)
        blocks = [
            ("calendar", young * _cyclic(SEASON_KNOTS)),
            ("days off", young * DAY_OFF_PENALTY * _cyclic(DAY_OFF_SEASON_KNOTS)),
            ("trend", TREND_STIFFNESS * slopes.T @ slopes + 0.01 * np.eye(self._sizes[2])),
            *(
                (VIEWS[view][0], curve * (DAY_OFF_PENALTY if view == "on days off" else 1))
                for _, view in self.curves
            ),
            ("calendar", np.diag(list(self._plain.values()))),
        ]
        used = np.concatenate([np.full(len(block), group in groups) for group, block in blocks])
        return np.flatnonzero(used), linalg.block_diag(*(b for g, b in blocks if g in groups))

    @property
    def width(self) -> int:
        return int(self._starts[-1]) + len(self._plain)

    def trend(self, table: Floats) -> Floats:
        """Its mean over the times of day, at each knot that the history reached."""
        knots = table[:, self._starts[2] : self._starts[3] - 1]
        return np.asarray(knots.mean(axis=0, dtype=float))

    def describe(self, coefficients: Floats) -> dict[str, Any]:
        *curves, plain = np.split(coefficients.astype(float), self._starts[1:])
        axes = [
            ("day of the year", np.arange(SEASON_KNOTS) * YEAR_DAYS / SEASON_KNOTS),
            (
                "day of the year, on days off",
                np.arange(DAY_OFF_SEASON_KNOTS) * YEAR_DAYS / DAY_OFF_SEASON_KNOTS,
            ),
            ("days before the fit", np.arange(self._sizes[2]) * TREND_DAYS),
            *(
                (", ".join(filter(None, curve)), np.linspace(low, high, KNOTS))
                for curve, low, high in zip(self.curves, self.lows, self.highs, strict=True)
            ),
        ]
        shown = [
            {"input": name, "grid": grid.tolist(), "values": values.tolist()}
            for (name, grid), values in zip(axes, curves, strict=True)
        ]
        used = [curve for curve in shown[3:] + shown[:3] if any(curve["values"])]
        return {"b": used, "terms": dict(zip(self._plain, plain.tolist(), strict=True))}

    @cached_property
    def _sizes(self) -> Ints:
        trend = self.days // TREND_DAYS + 2
        return np.array([SEASON_KNOTS, DAY_OFF_SEASON_KNOTS, trend, *[KNOTS] * len(self.curves)])

    @cached_property
    def _starts(self) -> Ints:
        """The first column of each curve, and last that of the plain terms."""
        return np.cumsum([0, *self._sizes])

    @cached_property
    def _plain(self) -> dict[str, float]:
        return RIDGES | dict.fromkeys(self.holidays, HOLIDAY_RIDGE) | {"summer time": 0.5}


def _entries(knots: Ints, shares: Floats, starts: Ints, sizes: Ints | int) -> Design:
    columns = np.concatenate([starts + knots % sizes, starts + (knots + 1) % sizes], axis=1)
    return Design(columns, np.concatenate([1 - shares, shares], axis=1))


def _cyclic(knots: int) -> Floats:
    bends = linalg.circulant([1, -2, 1, *[0] * (knots - 3)])
    penalty: Floats = SEASON_ROUGHNESS * bends.T @ bends + SEASON_RIDGE * np.eye(knots)
    return penalty
