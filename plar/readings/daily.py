"""The weather of a daily series: a day's value is the mean of its hours."""

from collections.abc import Iterator, Sequence

import numpy as np

from plar.readings.timeseries import TimeSeries
from plar.time.clock import DAY, HOUR
from plar.time.timeline import Timeline, timeline_of, usual_spacing
from plar_core.arrays import Floats, latest

FEWEST_HOURS = 17  # a mean of fewer, such as a night's, is degrees away from the day's
LONGEST_HOLD = 12  # hours for which a point may stand


def day_means(track: TimeSeries, days: Timeline, first: int, stop: int) -> Floats:
    """NaN for a day that is only partly known."""
    if days.on_grid(track.times).all():
        return days.spread(*track, first, stop)
    return _means(_by_hour(track, days, first, stop), days, first, stop)


def merged_day_means(
    forecasts: Sequence[TimeSeries], days: Timeline
) -> Iterator[tuple[int, Floats]]:
    """For each forecast, oldest first: its first day, and the means as they were then known.

    The hours that it leaves out of a day come from the forecasts before it.
    """
    spans = [(days.index(each.times[0]), days.index(each.times[-1]) + 1) for each in forecasts]
    earliest, furthest = min(first for first, _ in spans), max(stop for _, stop in spans)
    start, end = _hours(days, earliest, furthest)
    known = np.full(end - start, np.nan)
    for track, (first, stop) in zip(forecasts, spans, strict=True):
        ours = known[slice(*(hour - start for hour in _hours(days, first, stop)))]
        new = _by_hour(track, days, first, stop)
        np.copyto(ours, new, where=np.isfinite(new))
        touched = np.isin(np.arange(first, stop), days.indices(track.times))
        yield first, np.where(touched, _means(ours, days, first, stop), np.nan)


def _hours(days: Timeline, first: int, stop: int) -> tuple[int, int]:
    hours = timeline_of(days.zone, "PT1H")
    start, end = (hours.index(days.start(day) - 1) + 1 for day in (first, stop))
    return start, end


def _by_hour(track: TimeSeries, days: Timeline, first: int, stop: int) -> Floats:
    """A point stands until the next is due. Among points a day apart, it stands for its day."""
    hours, (start, end) = timeline_of(days.zone, "PT1H"), _hours(days, first, stop)
    values = hours.spread(*track, start, end)
    if (spacing := usual_spacing(track.times)) and HOUR < spacing <= LONGEST_HOLD * HOUR:
        before = latest(np.isfinite(values))
        held = (before >= 0) & (np.arange(len(values)) - before < spacing / HOUR)
        values = np.where(held, values[before], np.nan)

    day = days.indices(track.times)
    alone = (np.diff(day, prepend=first - 1) > 0) & (np.diff(day, append=stop) > 0)
    whole = track.only(alone & (days.on_grid(track.times) | ((spacing or 0) >= DAY)))
    day_of_hour = days.indices(hours.starts(np.arange(start, end))) - first
    daily = days.spread(*whole, first, stop)[day_of_hour]
    return np.where(np.isnan(daily), values, daily)


def _means(by_hour: Floats, days: Timeline, first: int, stop: int) -> Floats:
    known = np.isfinite(by_hour)
    times = timeline_of(days.zone, "PT1H").starts(np.arange(*_hours(days, first, stop)))[known]
    counts = np.bincount(days.indices(times) - first, minlength=stop - first)
    return np.where(counts >= FEWEST_HOURS, days.spread(times, by_hour[known], first, stop), np.nan)
