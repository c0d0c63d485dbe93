"""A series as one row of the front page."""

import logging
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from plar.api.series import SeriesReply
from plar.base.errors import Problem
from plar.forecasts.schemas import Parameters, Point
from plar.models.fitted import FittedModel
from plar.time.clock import DAY
from service.base.caches import Cache
from service.forecasts import actions as forecasts
from service.history import readings as observations
from service.models import store as models
from service.series.store import Series

SPARK_DAYS, SPARK_POINTS = 3, 144

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Row:
    series: SeriesReply
    latest: float | None
    spark: str  # the points of an SVG line, 100 wide and 24 high
    next: Point | None
    attention: dict[str, str]  # a label, and what is behind it


def row_of(connection: Connection, series: Series, cache: Cache[FittedModel], now: float) -> Row:
    """One series that fails must not take the page with it."""
    attention = {
        "Settings": " ".join([*series.faults, *series.settings.advice]),
        "Weather": series.weather_error or "",
    }
    attention = {label: detail for label, detail in attention.items() if detail}
    if series.last_load is None:
        attention["No readings"] = "Upload or post some."
        return Row(series.reply(), None, "", None, attention)
    try:
        return _row(connection, series, cache, now, attention)
    except SQLAlchemyError:
        raise
    except Exception:
        log.exception("the series %s could not be shown", series.id)
        return Row(series.reply(), None, "", None, attention | {"Failed": "The log has the cause."})


def _row(
    connection: Connection,
    series: Series,
    cache: Cache[FittedModel],
    now: float,
    attention: dict[str, str],
) -> Row:
    point = None
    if now >= series.stale_at:
        attention["Stale data"] = series.stale_warning
    if series.refit_error:
        attention["Refit failed"] = series.refit_error
    try:
        model = models.in_use(connection, series, cache)
        if changes := model.changes(series.settings):
            attention["Model outdated"] = changes[0]
        (point,) = forecasts.forecast(connection, series, Parameters(), now, cache).points
    except Problem as problem:
        attention["Fitting" if problem.code == "fit_pending" else "No model"] = problem.detail
    if (status := series.screening) and status["warnings"]:
        count = status["flagged_loads"] + status["flagged_temperatures"]
        attention[f"{count} flagged" if count else "Loads changed"] = " ".join(status["warnings"])
    if series.live and series.live["warnings"]:
        attention["Accuracy degraded"] = " ".join(series.live["warnings"])

    times, loads = observations.read(
        connection, series.key, "load", (series.last_load or 0) - SPARK_DAYS * DAY
    )
    every = -(-len(times) // SPARK_POINTS)
    x, y = (
        np.interp(v, [v.min(), v.max() + 1e-9], ends)
        for v, ends in ((times, (0, 100)), (loads, (23, 1)))
    )
    spark = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x[::every], y[::every], strict=True))
    return Row(series.reply(), float(loads[-1]), spark, point, attention)
