"""The refit job."""

import time
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection

from plar.base.progress import Progress
from plar.models import codec
from plar.models.fitted import FittedModel
from plar.models.refits import first_trained
from plar.readings.history import History
from service.history.stored import StoredHistory
from service.jobs.store import Job
from service.jobs.task import Task
from service.models import refits, store
from service.models.store import Fitted
from service.series import store as series_store
from service.series.reactions import Reactions
from service.series.store import Series


@dataclass(frozen=True)
class Training:
    history: History
    revision: int


def load(connection: Connection, series: Series, _: Job | None = None) -> Training:
    if short := refits.shortfall(series):
        raise short
    start = series.timeline.start(first_trained(series))
    return Training(StoredHistory(connection, series).loaded(start), series.revision)


def fit(training: Training, _: Progress | None = None) -> Fitted:
    began, series = time.perf_counter(), training.history.series
    model = FittedModel.fit(training.history, time.time())
    # A model's `source` is for the library's frames, which come from the service in its own units.
    model = replace(model, settings=model.settings.model_copy(update={"source": None}))
    return Fitted(
        kind=model.pipeline.forecaster.kind,
        n=model.pipeline.forecaster.n,
        seconds=time.perf_counter() - began,
        step=series.timeline.step,
        trained_through=series.timeline.start(series.origin),
        revision=training.revision,
        numbers=codec.encode(model),
    )


def adopt(connection: Connection, series: Series, fitted: Fitted) -> Series:
    """Store a model and put it in use. A late result never replaces a newer one."""
    newest = store.history(connection, series, limit=1)
    if newest and newest[0].revision > fitted.revision:
        return series
    version = store.add(connection, series, fitted)
    passed_over = series.pinned or fitted.step != series.timeline.step
    in_use = series.model_version if passed_over else version
    return series_store.change(connection, series, model_version=in_use, refit_error=None)


def refit_task(reactions: Reactions) -> Task[Training, Fitted]:
    def keep(connection: Connection, series: Series, _: Job, fitted: Fitted) -> dict[str, Any]:
        series = adopt(connection, series, fitted)
        reactions.model_added(connection, series)
        (newest,) = store.history(connection, series, limit=1)
        return {"version": newest.version, "kind": newest.kind, "n": newest.n}

    return Task(load, fit, keep, _record_failure)


def _record_failure(connection: Connection, series: Series, _: Job, error: str) -> None:
    series_store.change(connection, series, refit_error=error)
