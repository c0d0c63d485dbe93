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
# The tables by day: the loads and their means, then those of like working days and days off.
PLAIN, OF_DAYS, OF_WEEKS, LIKE = 0, (0, 1, 2), (0, 3), 4


def by_day_reads(
    calendar: Calendar, origins: Ints, targets: Ints, near: bool
) -> list[tuple[Ints, Ints | int]]:
    """For each term that goes by day: its place and its table.

    Places count from 1 at the first day's start, and any lesser one stands for a zero.
    """
    per_day, first_wall = calendar.per_day, calendar.days[0] * calendar.per_day - 1
    target = calendar.wall[targets] - first_wall
    origin = calendar.wall[np.maximum(origins - 1, 0)] - first_wall
    days_back = np.maximum((target - origin - 1) // per_day + 1, 1)
    day, week = days_back * per_day, (days_back + 6) // 7 * 7 * per_day
    like = LIKE + calendar.day_off[calendar.day[targets]]

    def at(time: Ints) -> list[tuple[Ints, Ints | int]]:
        a_day_back, a_week_back = time - day, time - week
        return [*((a_day_back, k) for k in OF_DAYS), *((a_week_back, k) for k in OF_WEEKS)]

    reads = [*at(target), (target - day, like), (origin - day, like)]
    if near:
        reads += [*at(origin), *at(origin - 1)]
        reads += [(np.minimum(target - back + 1, origin), PLAIN) for back in (day, week)]
    return reads


class Lags:
    """Of several gapless series at once. Means are tabled only from where they are read."""

    def __init__(self, series: Floats, calendar: Calendar, near: bool) -> None:
        self._series, self._calendar, self._near = series, calendar, near

    def _latest(self, origins: Ints) -> Floats:
        """The first terms, which move with each load, as (series, origins, terms)."""
        first, stop = max(int(origins.min()) - 1, 0), max(int(origins.max()), 1)
        half_lives = (hours * self._calendar.per_day / 24 for hours in MEAN_HOURS)
        means = [running_mean(self._series[:, :stop], each, first=first) for each in half_lives]
        rows = origins[:, None] - 1 - np.arange(STEPS)
        steps = self._series.take(rows, axis=1, mode="clip") * (rows >= 0)
        at_origins = np.stack(means, axis=-1).take(origins - 1 - first, axis=1, mode="clip")
        return np.concatenate([steps, at_origins * (origins > 0)[:, None]], axis=-1)

    def terms(self, origins: Ints, targets: Ints) -> Floats:
        """As (series, pairs, terms), in the order of TERMS or NEAR_TERMS."""
        per_day, reads = (
            self._calendar.per_day,
            by_day_reads(self._calendar, origins, targets, self._near),
        )
        places = np.array([place for place, _ in reads]) - 1
        first_day = max(int(places.min()) // per_day, 0)
        tables = self._tables(first_day)
        day_of, slot = np.divmod(np.maximum(places, 0), per_day)
        cells = (slot * tables.shape[-1] + day_of - first_day).T
        for k, (_, table) in enumerate(reads):
            cells[:, k] += table * tables[0, 0].size
        by_day = tables.reshape(len(tables), -1).take(cells, axis=1) * (places >= 0).T
        return np.concatenate([self._latest(origins), by_day], axis=-1, dtype=np.float32)

    def _tables(self, first_day: int) -> Floats:
        """As (series, tables, times of day, days from the first)."""
        calendar = self._calendar
        days = self._series.take(calendar.by_day.T, axis=1)
        tables = np.zeros((len(days), LIKE + 2, *days[0, :, first_day:].shape), np.float32)
        tables[:, PLAIN] = days[..., first_day:]
        for table, span in zip(OF_DAYS[1:], MEAN_DAYS, strict=True):
            tables[:, table] = running_mean(days, span, first=first_day)
        tables[:, OF_WEEKS[1]] = running_mean(days, MEAN_WEEKS, 7, first_day)
        for off in (False, True):
            if (chosen := calendar.day_off == off).any():
                latest = np.cumsum(chosen)[first_day:] - 1
                means = running_mean(days[..., chosen], LIKE_DAYS, first=max(latest[0], 0))
                taken = means.take(latest - max(latest[0], 0), axis=-1, mode="clip")
                tables[:, LIKE + off] = taken * (latest >= 0)
        return tables
