"""A schedule's next firing is a queued job, so it survives restarts and one replica takes it."""

import hashlib
import time

import numpy as np
from sqlalchemy import Connection

from service import clock
from service.jobs import store as jobs
from service.publishing.schemas import Schedule
from service.series.store import Series
from service.timeline import timeline_of


def gates_around(at: str, zone: str, now: float) -> tuple[int, int]:
    """The last and the next time that the clock shows `at`: one a day, whatever the clocks do.

    In a repeated hour it is the first pass; in an hour that does not exist, an hour later.
    """
    today = timeline_of(zone, "P1D").local_day(now)
    gates, _ = clock.instants_of(
        (today + np.arange(-2, 3)) * clock.DAY + clock.seconds_of(at), zone
    )
    return int(gates[gates <= now].max()), int(gates[gates > now].min())


def occasion(schedule: Schedule, moment: int) -> str:
    stated = schedule.model_dump_json(exclude_defaults=True).encode()
    return f"{moment}-{hashlib.sha256(stated).hexdigest()[:16]}"


def set_timers(connection: Connection, series: Series) -> None:
    """Replace the coming firings with those of the present settings. The caller holds the lock."""
    now = time.time()
    for job in jobs.queued(connection, series.key, "publish"):
        if job.arguments.get("gate", 0) > now:
            jobs.cancel(connection, job)
    for schedule in series.settings.schedules:
        if schedule.at:
            _, gate = gates_around(schedule.at, series.settings.timezone, now)
            arguments = {"schedule": schedule.model_dump(), "gate": gate}
            jobs.add(connection, series.key, "publish", arguments, gate - now)


def after_reading(connection: Connection, series: Series) -> None:
    for schedule in series.settings.schedules:
        if schedule.after:
            arguments = {"schedule": schedule.model_dump()}
            if all(
                job.arguments != arguments for job in jobs.queued(connection, series.key, "publish")
            ):
                jobs.add(connection, series.key, "publish", arguments)
