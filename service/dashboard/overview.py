"""A series as one row of the front page."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from plar_core.forecasting.model import Model
from plar_core.forecasting.screening import Screen
from service.caches import Cache
from service.clock import DAY
from service.errors import Problem
from service.forecasts import actions as forecasts
from service.forecasts.schemas import Parameters, Point
from service.models import store as models
from service.observations import store as observations
from service.observations.frames import load_frame
from service.series.schemas import SeriesReply
from service.series.store import Series

FLAG_DAYS, SPARK_DAYS, SPARK_POINTS = 7, 3, 144


@dataclass(frozen=True)
class Row:
    series: SeriesReply
    latest: float | None
    spark: str  # the points of an SVG line, 100 wide and 24 high
    next: Point | None
    attention: dict[str, str]  # a label, and what is behind it


def row_of(connection: Connection, series: Series, cache: Cache[Model], now: float) -> Row:
    if series.last_load is None:
        return Row(series.reply(), None, "", None, {"No readings": "Upload or post some."})
    attention, point, screen = {}, None, None
    if now >= series.stale_at:
        attention["Stale data"] = forecasts.stale_warning(series)
    if series.refit_error:
        attention["Refit failed"] = series.refit_error
    try:
        screen = models.in_use(connection, series, cache).screen
        (point,) = forecasts.forecast(connection, series, Parameters(), now, cache).points
    except Problem as problem:
        attention["Fitting" if problem.code == "fit_pending" else "No model"] = problem.detail
    if count := _flagged(connection, series, screen):
        attention[f"{count} flagged"] = f"Readings of the last {FLAG_DAYS} days that look faulty."
    if series.live and series.live["warnings"]:
        attention["Accuracy degraded"] = " ".join(series.live["warnings"])

    times, loads = observations.read(
        connection, series.key, "load", series.last_load - SPARK_DAYS * DAY
    )
    every = -(-len(times) // SPARK_POINTS)
    x, y = (
        np.interp(v, [v.min(), v.max() + 1e-9], ends)
        for v, ends in ((times, (0, 100)), (loads, (23, 1)))
    )
    spark = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x[::every], y[::every], strict=True))
    return Row(series.reply(), float(loads[-1]), spark, point, attention)


def _flagged(connection: Connection, series: Series, screen: Screen | None) -> int:
    first = series.origin - FLAG_DAYS * series.timeline.per_day
    frame = load_frame(connection, series, first, series.origin)
    flags = (screen or Screen.learn(frame)).flags(frame, len(frame))
    return sum(int(np.count_nonzero(each)) for each in flags.values())
