"""The lag terms: what is known at the origin of how a series has lately run."""

import numpy as np

from plar_core.arrays import Floats, Ints
from plar_core.forecasting.inputs.averages import running_mean
from plar_core.forecasting.inputs.calendar import Calendar

STEPS = 6
MEAN_HOURS, MEAN_DAYS, MEAN_WEEKS, LIKE_DAYS = (1, 6, 24, 168), (2, 10), 3, 2
MEMORY_DAYS = 56

# Each term, with the days of history that it takes: until then it is still settling, and misleads.
AT_ONCE, WEEKLY, SLOW = 0, 21, 42
_BY_DAY = {"latest known day": AT_ONCE} | {f"mean over {days} days": SLOW for days in MEAN_DAYS}
_BY_WEEK = {"a week back": WEEKLY, f"mean over {MEAN_WEEKS} weeks": SLOW}
TERMS = {
    **{f"step {k + 1} before the origin": AT_ONCE for k in range(STEPS)},
    **{f"mean over {hours} h": AT_ONCE if hours < 24 else SLOW for hours in MEAN_HOURS},
    **{f"same time, {name}": days for name, days in (_BY_DAY | _BY_WEEK).items()},
    **{f"{time}, like days": SLOW for time in ("same time", "origin's time")},
}
# Close to the origin, the day's shape from there to the target counts too.
NEAR_TERMS = {
    **TERMS,
    **{
        f"{time}, {name}": days
        for time in ("origin's time", "a step earlier")
        for name, days in (_BY_DAY | _BY_WEEK).items()
    },
    "a step after the target, latest known day": AT_ONCE,
    "a step after the target, a week back": WEEKLY,
}


class Lags:
    """Running means of several gapless series at once, tabled so that any origin is a look-up.

    Tables by day and time of day start with a zero, which stands for all before the series.
    """

    def __init__(self, series: Floats, calendar: Calendar, near: bool) -> None:
        self._calendar, self._near = calendar, near
        self._series = _table([series])[..., 0]
        means = [running_mean(series, hours * calendar.per_day / 24) for hours in MEAN_HOURS]
        self._means, self._exact = _table(means), (series, means)

        days = series.take(calendar.by_day.T, axis=1)  # (series, times of day, days)
        like = np.zeros((2, *days.shape))  # for working days, and for days off
        for off in (False, True):
            if (chosen := calendar.day_off == off).any():
                seen = np.cumsum(chosen)
                like[int(off)] = running_mean(days[..., chosen], LIKE_DAYS)[..., seen - 1] * (
                    seen > 0
                )
        self._days = _table([days, *(running_mean(days, span) for span in MEAN_DAYS)])
        self._weeks = _table([days, running_mean(days, MEAN_WEEKS, every=7)])
        self._like = _table(list(like))

    def latest(self, origin: int) -> Floats:
        """The first terms, which move with each load, unrounded and as (series, terms)."""
        series, means = self._exact
        steps = series[:, origin - 1 - np.arange(STEPS)]
        return np.column_stack([steps, *(each[:, origin - 1] for each in means)])

    def terms(self, origins: Ints, targets: Ints) -> Floats:
        """As (series, pairs, terms), in the order of TERMS or NEAR_TERMS."""
        calendar, per_day = self._calendar, self._calendar.per_day
        last = np.maximum(origins - 1, 0)
        first_wall = calendar.days[0] * per_day - 1
        target, origin = calendar.wall[targets] - first_wall, calendar.wall[last] - first_wall
        days_back = np.maximum((target - origin - 1) // per_day + 1, 1)
        day, week = days_back * per_day, (days_back + 6) // 7 * 7 * per_day
        off = calendar.day_off[calendar.day[targets]]

        def read(table: Floats, places: Ints) -> Floats:
            return table.take(places, axis=1, mode="clip")

        # Each is (series, pairs, terms), but `like`: (series, pairs, time, working or off).
        steps = read(self._series, origins[:, None] - np.arange(STEPS))
        means, days = read(self._means, origins), read(self._days, target - day)
        like = read(self._like, np.stack([target - day, origin - day], axis=1))
        terms = [
            *(steps, means, days, read(self._weeks, target - week)),
            np.where(off[:, None], like[..., 1], like[..., 0]),
        ]
        if self._near:
            for place in (origin, origin - 1):
                terms += [read(self._days, place - day), read(self._weeks, place - week)]
            terms += [read(self._days, np.minimum(target - day + 1, origin))[..., :1]]
            terms += [read(self._weeks, np.minimum(target - week + 1, origin))[..., :1]]
        return np.concatenate(terms, axis=-1, dtype=np.float32)


def _table(columns: list[Floats]) -> Floats:
    """From columns of (series, rows) or (series, times, days), one (series, 1 + n, columns)."""
    count, size = len(columns[0]), columns[0][0].size
    table = np.zeros((count, 1 + size, len(columns)), dtype=np.float32)
    for k, column in enumerate(columns):
        table[:, 1:, k] = column if column.ndim == 2 else column.swapaxes(1, 2).reshape(count, size)
    return table
