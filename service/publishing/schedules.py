"""A schedule's next firing is a queued job, so it survives restarts and one replica takes it."""

import time
from typing import Any

from sqlalchemy import Connection

from plar.forecasts.schedules import gates_around
from plar.settings.schedule import Schedule
from service.jobs import store as jobs
from service.series.store import Series


def set_timers(connection: Connection, series: Series) -> None:
    """Replace the coming firings with those of the present settings. The caller holds the lock."""
    now = time.time()
    for job in jobs.queued(connection, series.key, "publish"):
        if job.arguments.get("gate", 0) > now:
            jobs.cancel(connection, job)
    for schedule in series.settings.schedules:
        if schedule.at:
            _, gate = gates_around(schedule.at, series.settings.timezone, now)
            arguments = _arguments(series, schedule) | {"gate": gate}
            jobs.add(connection, series.key, "publish", arguments, gate - now, urgent=True)


def after_reading(connection: Connection, series: Series) -> None:
    for schedule in series.settings.schedules:
        if schedule.after:
            arguments = _arguments(series, schedule)
            if all(
                job.arguments != arguments for job in jobs.queued(connection, series.key, "publish")
            ):
                jobs.add(connection, series.key, "publish", arguments)


def _arguments(series: Series, schedule: Schedule) -> dict[str, Any]:
    scope = series.schedule_scopes.get(schedule.stated)
    return {"schedule": schedule.model_dump(mode="json")} | (
        {} if scope is None else {"scope": scope}
    )
