"""The job that fires a schedule."""

import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from sqlalchemy import Connection

from plar.forecasts.schedules import gates_around, occasion, parameters_at
from plar.forecasts.schemas import Forecast
from plar.settings.schedule import Schedule
from service.base.database import Database
from service.jobs import store as jobs
from service.jobs.store import Job
from service.jobs.task import Task, as_loaded
from service.models.refits import FirstFitPending
from service.publishing import actions, reconciling, schedules, store
from service.series.reactions import Reactions
from service.series.store import Series
from service.totals import sums
from service.web.caller import acting_for

LATE_SECONDS = 300
MOST_WAITS, WAIT_SECONDS = 10, 2  # for a first fit


@dataclass(frozen=True)
class Firing:
    forecast: Forecast
    revision: int
    occasion: str
    reconciled: bool


def _load(connection: Connection, series: Series, job: Job) -> Firing | None:
    schedule, now = Schedule(**job.arguments["schedule"]), time.time()
    gate = now
    if schedule.at:  # after an outage, only the latest gate still matters
        gate, _ = gates_around(schedule.at, series.settings.timezone, now)
        gate = max(gate, job.arguments["gate"])
    query = parameters_at(schedule, gate, series.timeline)
    try:
        patient = job.arguments.get("waits", 0) < MOST_WAITS
        if schedule.reconciled:
            with acting_for(job.arguments.get("scope")):
                forecast, adds_up = reconciling.forecast(connection, series, query, patient)
        else:
            forecast, adds_up = actions.best_forecast(connection, series, query, patient), False
    except FirstFitPending:
        return None
    if now - gate > LATE_SECONDS:
        forecast.warnings.append(f"This is late: it was due at {series.stamp(gate)}.")
    moment = int(gate) if schedule.at else series.last_load or 0
    return Firing(forecast, series.revision, occasion(schedule, moment), adds_up)


def _store(
    reactions: Reactions, connection: Connection, series: Series, job: Job, firing: Firing | None
) -> dict[str, Any]:
    if firing is None:
        again = job.arguments | {"waits": job.arguments.get("waits", 0) + 1}
        jobs.add(connection, series.key, "publish", again, WAIT_SECONDS, urgent=job.urgent)
        return {"publication": None}
    _carry_on(connection, series, job, "")
    if store.has_fired(connection, series, firing.occasion):
        return {"publication": None}
    publication = actions.publish(
        connection,
        series,
        firing.forecast,
        firing.revision,
        reactions,
        firing.occasion,
        reconciled=firing.reconciled,
    )
    return {"publication": publication.id}


def _carry_on(connection: Connection, series: Series, job: Job, _error: str) -> None:
    if "gate" in job.arguments:
        schedules.set_timers(connection, series)


def publish_task(reactions: Reactions) -> Task[Firing | None, Firing | None]:
    def prepare(db: Database, job: Job) -> None:
        in_its_tree = job.arguments["schedule"].get("reconciled")
        (reconciling.update_sums if in_its_tree else sums.update)(db, job.series_key, reactions)

    return Task(
        _load, as_loaded, partial(_store, reactions), _carry_on, "publishing", prepare=prepare
    )
