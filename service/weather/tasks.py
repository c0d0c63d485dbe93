"""The job that fetches a series' weather, and queues its own next run."""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Connection

from plar.base.progress import Progress
from plar.readings.timeseries import TimeSeries
from plar.settings.series import Location
from plar.settings.weather_source import VARIABLES
from plar.time.calendars import date_of
from plar.time.clock import DAY, HOUR
from plar.time.durations import MOST_DELAY
from service.base.settings import Settings
from service.history import readings
from service.jobs import store as jobs
from service.jobs.store import Job
from service.jobs.task import Task
from service.observations import actions as observations
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series
from service.weather import actions
from service.weather.open_meteo import (
    AFTER_FAILURE,
    PAST_DAYS,
    NotInPlan,
    OpenMeteo,
    Refused,
)

EVERY = 3 * HOUR
DAYS_A_CALL, MOST_DAYS = 366, 6 * 366


@dataclass(frozen=True)
class Wanted:
    location: Location
    names: list[str]
    missing_days: list[int]  # UTC days with loads but no weather, too old for a forecast's reply
    archive_after: float  # it was refused, and is not asked again until then


@dataclass
class Fetched:
    issued_at: int
    replies: list[dict[str, TimeSeries]] = field(default_factory=list)  # the forecast, then history
    error: str | None = None
    wait: float = EVERY
    archive_after: float = 0


def _load(connection: Connection, series: Series, job: Job) -> Wanted | None:
    if not (series.settings.weather_source and series.settings.location):
        return None
    names = [name for name in series.settings.names if name in VARIABLES]
    days = np.unique(readings.read(connection, series.key, "load").times // DAY)[-MOST_DAYS:]
    if len(days):  # where the loads come late, a forecast needs the weather since
        days = np.append(days, days[-1] + 1 + np.arange(MOST_DELAY.days))
    days = days[days < time.time() // DAY - PAST_DAYS]
    lacking = [~np.isin(days, readings.read(connection, series.key, n).times // DAY) for n in names]
    missing = days[np.any(lacking, axis=0)].tolist()
    return Wanted(series.settings.location, names, missing, job.arguments.get("archive_after", 0))


def _fetch(wanted: Wanted | None, _: Progress) -> Fetched | None:
    if wanted is None:
        return None
    source, days = OpenMeteo(Settings(), wanted.location, wanted.names), wanted.missing_days
    fetched = Fetched(int(time.time()))
    if days and wanted.archive_after > time.time():
        days, fetched.archive_after = [], wanted.archive_after
    try:
        fetched.replies.append(source.forecast())
        while days:
            part = [day for day in days if day < days[0] + DAYS_A_CALL]
            fetched.replies.append(source.history(date_of(part[0]), date_of(part[-1])))
            days = days[len(part) :]
    except NotInPlan as error:  # forecasts go on as usual
        fetched.error, fetched.archive_after = error.detail, time.time() + error.wait
    except Refused as error:  # what came so far is kept, and the next run fetches the rest
        fetched.error, fetched.wait = error.detail, error.wait
    return fetched


def _store(
    reactions: Reactions, connection: Connection, series: Series, _: Job, fetched: Fetched | None
) -> dict[str, Any]:
    if fetched is None:
        return {}
    now, filled = fetched.issued_at, 0
    for forecast in fetched.replies[:1]:
        coming = {name: track.only(track.times > now - HOUR) for name, track in forecast.items()}
        actions.save(
            connection, series, {now: {n: t for n, t in coming.items() if len(t.times)}}, reactions
        )
    for reply in fetched.replies:
        series = series_store.get(connection, series.key)
        past = {name: _new(connection, series, name, track, now) for name, track in reply.items()}
        series, receipt = observations.save(
            connection, series, {n: t for n, t in past.items() if len(t.times)}, reactions
        )
        filled += receipt.inserted + receipt.updated
    if fetched.error or not fetched.archive_after:  # else the archive's refusal stays on show
        series_store.note(connection, series, weather_error=fetched.error)
    jobs.ensure(
        connection, series.key, "weather", fetched.wait, {"archive_after": fetched.archive_after}
    )
    return {"hours_filled": filled, "warning": fetched.error}


def _new(
    connection: Connection, series: Series, name: str, track: TimeSeries, now: int
) -> TimeSeries:
    """Past hours without a reading: the operator's own are never replaced."""
    stored = readings.read(
        connection, series.key, name, int(track.times.min(initial=now)) - DAY, now
    )
    return track.only((track.times <= now) & ~np.isin(track.times // HOUR, stored.times // HOUR))


def _try_later(connection: Connection, series: Series, _job: Job, error: str) -> None:
    series_store.note(connection, series, weather_error=error)
    jobs.ensure(connection, series.key, "weather", AFTER_FAILURE)


def _error(fetched: Fetched | None) -> str | None:
    return fetched.error if fetched else None


def fetch_task(reactions: Reactions) -> Task[Wanted | None, Fetched | None]:
    return Task(
        _load,
        _fetch,
        partial(_store, reactions),
        _try_later,
        lane="network",
        partial_failure=_error,
    )
