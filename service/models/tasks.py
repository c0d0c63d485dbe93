"""The refit job."""

import time
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from plar_core.forecasting.inputs.frame import Frame
from plar_core.forecasting.inputs.weather_forecasts import WeatherForecasts
from plar_core.forecasting.pipeline import TRAINING_DAYS, train
from service.clock import DAY
from service.jobs.store import Job
from service.jobs.task import Progress, Task
from service.models import codec, refits, store
from service.models.store import Fitted
from service.observations.frames import load_frame, mask_exclusions
from service.series import store as series_store
from service.series.schemas import SeriesSettings
from service.series.store import Series
from service.weather import store as weather


@dataclass(frozen=True)
class Training:
    frame: Frame
    settings: SeriesSettings
    issues: WeatherForecasts
    through: int
    revision: int


def load(connection: Connection, series: Series, _: Job | None = None) -> Training:
    if short := refits.shortfall(series):
        raise short
    oldest = series.origin - TRAINING_DAYS * series.timeline.per_day
    first = max(series.timeline.index(series.first_load or 0), oldest)
    frame = mask_exclusions(
        load_frame(connection, series, first, series.origin), series.exclusions, series.timeline
    )
    through = series.timeline.start(series.origin)
    issues = weather.issues(connection, series, series.timeline.start(first), through, time.time())
    return Training(frame, series.settings, issues, through, series.revision)


def fit(training: Training, _: Progress | None = None) -> Fitted:
    began = time.perf_counter()
    model = train(training.frame, training.settings.model.spec(), training.issues)
    return Fitted(
        kind=model.forecaster.kind,
        n=model.forecaster.n,
        seconds=time.perf_counter() - began,
        step=DAY // training.frame.per_day,
        trained_through=training.through,
        revision=training.revision,
        numbers=codec.encode(model),
        settings=training.settings.for_fits | {"step": training.settings.step},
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


def _store(connection: Connection, series: Series, _: Job, fitted: Fitted) -> dict[str, Any]:
    (newest,) = store.history(connection, adopt(connection, series, fitted), limit=1)
    return {"version": newest.version, "kind": newest.kind, "n": newest.n}


def _record_failure(connection: Connection, series: Series, _: Job, error: str) -> None:
    series_store.change(connection, series, refit_error=error)


REFIT = Task(load, fit, _store, _record_failure)
