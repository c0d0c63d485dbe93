"""The `Reactions` of the running service: new readings queue a refit and a publication."""

import sys

from sqlalchemy import Connection

from plar.api.jobs import JobReply
from plar.api.publications import Publication
from service.jobs import store as jobs
from service.models import refits
from service.models import store as models
from service.publishing import schedules
from service.publishing import store as publications
from service.series import store as series_store
from service.series.store import Series
from service.totals import sums
from service.web.runtime import Runtime
from service.webhooks import store as webhooks

RESCORE_SECONDS = 600


def settings_changed(connection: Connection, series: Series) -> None:
    schedules.set_timers(connection, series)
    if series.settings.weather_source:
        jobs.ensure(connection, series.key, "weather")
    else:
        series_store.note(connection, series, weather_error=None)
    refits.queue_if_due(connection, series, stale=False)
    models.prune(connection, series, publications.model_versions(series))


def loads_changed(connection: Connection, before: Series, series: Series) -> None:
    if (series.last_load or 0) > (before.last_load or 0):
        schedules.after_reading(connection, series)
    if series.last_publication:
        scored = series.live and series.live["coverage"] is not None
        jobs.ensure(connection, series.key, "score", RESCORE_SECONDS if scored else 0)
    if series.settings.weather_source and series.first_load != before.first_load:
        jobs.ensure(connection, series.key, "weather")


def inputs_changed(connection: Connection, series: Series, stale: bool) -> JobReply | None:
    job = refits.queue_if_due(connection, series, stale)
    return job.reply() if job else None


def spans_changed(connection: Connection, series: Series) -> None:
    refits.queue_if_due(connection, series, stale=True)
    if series.last_publication:
        jobs.ensure(connection, series.key, "score")


def edit_committed(service: Runtime, series: Series) -> None:
    sums.update(service.db, series.key, sys.modules[__name__], service.warm)


def model_added(connection: Connection, series: Series) -> None:
    models.prune(connection, series, publications.model_versions(series))


def published(connection: Connection, series: Series, publication: Publication) -> None:
    webhooks.queue_deliveries(connection, series, publication)
