"""The job that fires a schedule."""

import time
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from service.calendars import date_of
from service.forecasts.schemas import MOST_DAYS, Forecast
from service.jobs import store as jobs
from service.jobs.store import Job
from service.jobs.task import Task, as_loaded
from service.models.refits import FirstFitPending
from service.publishing import actions, schedules, store
from service.publishing.schemas import Schedule
from service.series.store import Series

LATE_SECONDS = 300
MOST_WAITS, WAIT_SECONDS = 10, 2  # for a first fit


@dataclass(frozen=True)
class Firing:
    forecast: Forecast
    revision: int
    occasion: str


def _load(connection: Connection, series: Series, job: Job) -> Firing | None:
    schedule, now = Schedule(**job.arguments["schedule"]), time.time()
    query, gate = schedule.parameters(), now
    if schedule.at:  # after an outage, only the latest gate still matters
        gate, _ = schedules.gates_around(schedule.at, series.settings.timezone, now)
        gate = max(gate, job.arguments["gate"])
    if schedule.day:
        query.day = date_of(series.timeline.local_day(gate) + (schedule.day == "tomorrow"))
    else:
        query.horizon = min(query.horizon or 1, MOST_DAYS * series.timeline.per_day)
    try:
        patient = job.arguments.get("waits", 0) < MOST_WAITS
        forecast = actions.best_forecast(connection, series, query, patient)
    except FirstFitPending:
        return None
    if now - gate > LATE_SECONDS:
        forecast.warnings.append(f"This is late: it was due at {series.stamp(gate)}.")
    moment = int(gate) if schedule.at else series.last_load or 0
    return Firing(forecast, series.revision, schedules.occasion(schedule, moment))


def _store(
    connection: Connection, series: Series, job: Job, firing: Firing | None
) -> dict[str, Any]:
    if firing is None:
        again = job.arguments | {"waits": job.arguments.get("waits", 0) + 1}
        jobs.add(connection, series.key, "publish", again, WAIT_SECONDS)
        return {"publication": None}
    _carry_on(connection, series, job, "")
    if store.has_fired(connection, series, firing.occasion):
        return {"publication": None}
    publication = actions.publish(
        connection, series, firing.forecast, firing.revision, firing.occasion
    )
    return {"publication": publication.id}


def _carry_on(connection: Connection, series: Series, job: Job, _error: str) -> None:
    if "gate" in job.arguments:
        schedules.set_timers(connection, series)


PUBLISH = Task(_load, as_loaded, _store, _carry_on, lane="publishing")
