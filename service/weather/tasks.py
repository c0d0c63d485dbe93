"""The job that fetches a series' weather, and queues its own next run."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sqlalchemy import Connection

from service.calendars import date_of
from service.clock import DAY, HOUR
from service.jobs import store as jobs
from service.jobs.store import Job
from service.jobs.task import Progress, Task
from service.observations import actions as observations
from service.observations import store as readings
from service.observations.readings import Track
from service.series import store as series_store
from service.series.schemas import Location
from service.series.store import Series
from service.settings import Settings
from service.weather import actions
from service.weather.open_meteo import PAST_DAYS, VARIABLES, OpenMeteo, Refused

EVERY, AFTER_FAILURE = 3 * HOUR, HOUR / 4
DAYS_A_CALL, MOST_DAYS = 366, 6 * 366


@dataclass(frozen=True)
class Wanted:
    location: Location
    names: list[str]
    missing_days: list[int]  # UTC days with loads but no weather, too old for a forecast's reply


@dataclass
class Fetched:
    issued_at: int
    replies: list[dict[str, Track]] = field(default_factory=list)  # the forecast, then history
    warning: str | None = None


def _load(connection: Connection, series: Series, _: Job) -> Wanted | None:
    if not (series.settings.weather_source and series.settings.location):
        return None
    names = [name for name in series.settings.names if name in VARIABLES]
    days = np.unique(readings.read(connection, series.key, "load").times // DAY)[-MOST_DAYS:]
    days = days[days < time.time() // DAY - PAST_DAYS]
    lacking = [~np.isin(days, readings.read(connection, series.key, n).times // DAY) for n in names]
    return Wanted(series.settings.location, names, days[np.any(lacking, axis=0)].tolist())


def _fetch(wanted: Wanted | None, _: Progress) -> Fetched | None:
    if wanted is None:
        return None
    source, days = OpenMeteo(Settings(), wanted.location, wanted.names), wanted.missing_days
    fetched = Fetched(int(time.time()), [source.forecast()])
    try:
        while days:
            part = [day for day in days if day < days[0] + DAYS_A_CALL]
            fetched.replies.append(source.history(date_of(part[0]), date_of(part[-1])))
            days = days[len(part) :]
    except Refused as error:  # what came so far is kept, and the next run fetches the rest
        fetched.warning = error.detail
    return fetched


def _store(
    connection: Connection, series: Series, _: Job, fetched: Fetched | None
) -> dict[str, Any]:
    if fetched is None:
        return {}
    now, filled = fetched.issued_at, 0
    coming = {
        name: track.only(track.times > now - HOUR) for name, track in fetched.replies[0].items()
    }
    actions.save(connection, series, now, {n: t for n, t in coming.items() if len(t.times)})
    for reply in fetched.replies:
        series = series_store.get(connection, series.key)
        past = {name: _new(connection, series, name, track, now) for name, track in reply.items()}
        receipt = observations.save(
            connection, series, {n: t for n, t in past.items() if len(t.times)}
        )
        filled += receipt.inserted + receipt.updated
    jobs.ensure(connection, series.key, "weather", AFTER_FAILURE if fetched.warning else EVERY)
    return {"hours_filled": filled, "warning": fetched.warning}


def _new(connection: Connection, series: Series, name: str, track: Track, now: int) -> Track:
    """Past hours without a reading: the operator's own are never replaced."""
    stored = readings.read(
        connection, series.key, name, int(track.times.min(initial=now)) - DAY, now
    )
    return track.only((track.times <= now) & ~np.isin(track.times // HOUR, stored.times // HOUR))


def _try_later(connection: Connection, series: Series, _job: Job, _error: str) -> None:
    jobs.ensure(connection, series.key, "weather", AFTER_FAILURE)


FETCH_WEATHER = Task(_load, _fetch, _store, _try_later, lane="network")
