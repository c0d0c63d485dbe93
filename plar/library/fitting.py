"""Where a model comes from: a fit, or a file. And a fit and a forecast in one."""

import time
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Unpack, overload

import polars as pl
from threadpoolctl import threadpool_limits

from plar.base.errors import Invalid, Problem
from plar.base.notices import warn
from plar.base.progress import Progress
from plar.base.signatures import with_keywords
from plar.forecasts.schemas import Parameters
from plar.frames.convert import DataFrame, backend_of, to_backend
from plar.frames.long import id_column_of, stacked
from plar.frames.reading import history_of, unused_columns, zone_of
from plar.library import keywords
from plar.library.keywords import settings_of
from plar.library.many import for_each, with_their_own
from plar.library.models import Model, Models, forecast_of, queries_of
from plar.models import archive, codec
from plar.models.fitted import FittedModel
from plar.readings.quality import latest_notices
from plar.settings.series import SeriesSettings, invalid_settings
from plar.settings.source import SourceOptions


@overload
def fit(
    history: DataFrame,
    *,
    timezone: str | None = None,
    id_column: None = None,
    n_jobs: int | None = None,
    progress: bool | Progress = True,
    **settings: Unpack[keywords.Fit],
) -> Model: ...
@overload
def fit(
    history: DataFrame,
    *,
    timezone: str | None = None,
    id_column: str,
    n_jobs: int | None = None,
    progress: bool | Progress = True,
    **settings: Unpack[keywords.Fit],
) -> Models: ...
@with_keywords(SeriesSettings, SourceOptions)
def fit(
    history: DataFrame,
    *,
    timezone: str | None = None,
    id_column: str | None = None,
    n_jobs: int | None = None,
    progress: bool | Progress = True,
    **settings: Unpack[keywords.Fit],
) -> Model | Models:
    """A `Model` of a history; or `Models`, if it is a long frame of many series.

    `timezone` is by default that of the timestamps. A frame is long if it has `unique_id`, or the
    column that `id_column` names. Its series are fitted in `n_jobs` processes, or on every core for
    -1. `progress` shows a bar, or is a function that is told the share that is done.
    """
    zone, warnings = zone_of(history, timezone, settings)
    if (id_column := id_column_of(history, id_column)) is None:
        model, of_the_fit = _fitted(history, settings, zone)
        warn(warnings + of_the_fit)
        return model
    settings_of(zone, settings)  # what is wrong for all of them is raised
    arguments = {
        k: (*each, zone) for k, each in with_their_own(history, id_column, settings).items()
    }
    done = for_each(_fitted, arguments, n_jobs, progress, "Fit")
    warn(warnings + done.warnings)
    return Models(done.found, done.errors, id_column)


@with_keywords(Parameters, SeriesSettings, SourceOptions)
def forecast(
    history: DataFrame,
    *,
    timezone: str | None = None,
    id_column: str | None = None,
    n_jobs: int | None = None,
    progress: bool | Progress = True,
    **given: Unpack[keywords.FitAndForecast],
) -> DataFrame:
    """Fit a model and forecast with it: a row for each step, by default only the next.

    `timezone`, `id_column`, `n_jobs` and `progress` are as for `fit`, and `unit` and `step` are the
    series' own. A long frame gives a long frame, without the series that fail.
    """
    zone, warnings = zone_of(history, timezone, given)
    settings, parameters = _apart(given)
    settings_of(zone, settings), queries_of(parameters)  # a slip is raised before the long work
    if (id_column := id_column_of(history, id_column)) is None:
        table, of_the_work = _fitted_and_forecast(history, given, zone)
    else:
        own = with_their_own(history, id_column, given)
        arguments = {series: (*each, zone) for series, each in own.items()}
        done = for_each(_fitted_and_forecast, arguments, n_jobs, progress, "Forecast")
        table, of_the_work = stacked(done.found, id_column), done.warnings
    warn(warnings + of_the_work)
    return to_backend(table, backend_of(history))


def load(file: str | PathLike[str] | bytes) -> Model | Any:
    """A `Model` or `Models`, from `save` or the service. It holds no code, so nothing is run."""
    stored, warnings = file if isinstance(file, bytes) else Path(file).read_bytes(), list[str]()
    try:
        if stored.startswith(archive.START):
            by_id, errors, id_column = archive.decode(stored)
            found: Any = Models(
                {k: _loaded(b, warnings) for k, b in by_id.items()}, errors, id_column
            )
        else:
            found = _loaded(stored, warnings)
    except Problem:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        remedy = "save it again, or download it from the service's `model/file`"
        raise Invalid(
            "unreadable_model", f"This is not a saved model, or it is damaged: {remedy}."
        ) from error
    warn(warnings)
    return found


def _loaded(stored: bytes, warnings: list[str]) -> Model:
    if not codec.is_whole(stored):
        raise ValueError("The file's checksum is wrong.")
    pipeline, settings = codec.decode(stored)
    checked, unusable = SeriesSettings.from_stored(settings or {})
    warnings += invalid_settings(checked, unusable)
    return Model(FittedModel(pipeline, checked))


def _fitted(history: DataFrame, given: Mapping[str, Any], zone: str) -> tuple[Model, list[str]]:
    beside = {name: given[name] for name in ("weather", "accept", "events") if name in given}
    if "adjustments" in given:
        raise Invalid(
            "invalid_request",
            "`adjustments` apply to a forecast, not to a fit. Pass them when you forecast.",
        )
    readings, warnings = history_of(history, settings_of(zone, given), **beside)
    with threadpool_limits(1):  # as in the service, so that the sums come out the same
        fitted = FittedModel.fit(readings, time.time())
    warnings += [each.text for each in latest_notices(readings) or () if each.is_urgent]
    warnings += [*fitted.pipeline.warnings, *fitted.settings.advice]
    return Model(fitted), unused_columns(history, fitted.settings) + warnings


def _fitted_and_forecast(
    history: DataFrame, given: Mapping[str, Any], zone: str
) -> tuple[pl.DataFrame, list[str]]:
    settings, parameters = _apart(given)
    model, of_the_fit = _fitted(history, settings, zone)
    table, of_the_forecast = forecast_of(model, history, parameters)
    return table, of_the_fit + of_the_forecast


def _apart(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords of the fit, and those of the forecast. Both take the weather and the events."""
    of_forecasts = {*Parameters.model_fields, "adjustments"}
    return (
        {name: each for name, each in given.items() if name not in of_forecasts},
        {name: each for name, each in given.items() if name not in SeriesSettings.model_fields},
    )
