"""A span of readings of any length, in few enough points to draw."""

import numpy as np
from pydantic import BaseModel, Field

from plar.base.fields import Stamp, or_null
from plar.readings.history import History
from plar.readings.series import LoadSeries
from plar.time.spans import Span
from plar_core.arrays import Floats
from plar_core.forecasting.inputs.frame import TEMPERATURE

MARGIN_DAYS = 14  # that a chart may reach beyond the loads


class ChartQuery(Span):
    points: int = Field(2000, ge=1, le=30_000, description="The largest number of points to return")


class Holiday(BaseModel):
    name: str
    start: Stamp
    end: Stamp


class Chart(BaseModel):
    """Each list has one value for each of `starts`, which covers `steps` steps of the series.

    A value is null where there is no reading.
    """

    steps: int = 1
    starts: list[Stamp] = []
    load: list[float | None] = Field([], description="The mean load over those steps")
    lowest: list[float | None] = []
    highest: list[float | None] = []
    temperature: list[float | None] = []
    holidays: list[Holiday] = []


def steps_shown(series: LoadSeries, span: Span) -> tuple[int, int]:
    """By default, from the first load to the last."""
    if series.first_load is None:
        return 0, 0
    timeline, (start, end) = series.timeline, span.instants(series.settings.timezone)
    first, stop = timeline.index(series.first_load), series.origin
    if span.end:
        stop = min(timeline.index(end - 1) + 1, stop + MARGIN_DAYS * timeline.per_day)
    return max(first, timeline.index(start)), stop


def chart(history: History, first: int, stop: int, points: int) -> Chart:
    """Of the readings as they were sent, between two grid indices."""
    if stop <= first:
        return Chart()
    series, timeline = history.series, history.series.timeline
    frame, steps = history.frame(first, stop), -(-(stop - first) // points)
    edges = np.arange(0, len(frame), steps)

    def means(values: Floats) -> list[float | None]:
        counts = np.add.reduceat(np.isfinite(values), edges)
        return or_null(
            np.add.reduceat(np.nan_to_num(values), edges) / np.where(counts, counts, np.nan)
        )

    holidays = []
    for day in frame.calendar.days[frame.calendar.holiday].tolist():
        start, end = (series.stamp(timeline.start(step)) for step in timeline.day(day))
        holidays.append(Holiday(name=frame.calendar.holidays[day], start=start, end=end))
    return Chart(
        steps=steps,
        starts=[series.stamp(at) for at in timeline.starts(first + edges).tolist()],
        load=means(frame.load),
        lowest=or_null(np.fmin.reduceat(frame.load, edges)),
        highest=or_null(np.fmax.reduceat(frame.load, edges)),
        temperature=means(frame.weather[TEMPERATURE]),
        holidays=holidays,
    )
