"""Fit a model, forecast with it, and keep it in a file."""

import time
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from plar.base.errors import Conflict, Invalid, Problem
from plar.base.notices import warn
from plar.forecasts import entsoe
from plar.forecasts.forecast import forecast
from plar.forecasts.scenarios import scenarios
from plar.forecasts.schemas import Forecast, Parameters, ScenarioParameters, Scenarios
from plar.frames.convert import DataFrame, backend_of, to_backend
from plar.frames.reading import (
    FRAME_OPTIONS,
    Records,
    Spans,
    history_of,
    unused_columns,
    with_options,
)
from plar.frames.writing import of_points
from plar.library.reading import settings_of
from plar.models import codec
from plar.models.fitted import EquationQuery, FittedModel
from plar.readings.history import InMemory
from plar.readings.quality import latest_notices
from plar.settings.series import SeriesSettings, invalid_settings

BESIDE_THE_HISTORY = ("weather", "accept", "events", "adjustments")
Query = TypeVar("Query", bound=Parameters)


class Model:
    """From `fit` or `load`. It never changes: new readings go to `forecast`, with no refit."""

    def __init__(self, fitted: FittedModel) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        settings, rows = self._fitted.settings, self._fitted.pipeline.forecaster.n
        return (
            f"<plar.Model: {self.kind}, {rows:,} steps of {settings.step} in {settings.timezone}>"
        )

    @property
    def kind(self) -> str:
        return self._fitted.pipeline.forecaster.kind

    @property
    def settings(self) -> dict[str, Any]:
        return self._fitted.settings.model_dump(mode="json", include=codec.KEPT_SETTINGS)

    def forecast(self, history: DataFrame, **parameters: Any) -> DataFrame:
        """From the history's last load. `parameters` are those of the service's forecast route.

        They may also be `weather`, `accept` and `events`, as for `fit`, and `adjustments`.
        """
        found, warnings = self._forecast(history, parameters)
        warn(warnings)
        return to_backend(of_points(found.points, self._zone), backend_of(history))

    def forecast_entsoe(self, history: DataFrame, **parameters: Any) -> bytes:
        """The same forecast, as an ENTSO-E document."""
        found, warnings = self._forecast(history, parameters)
        warn(warnings)
        return entsoe.document(found, self._fitted.settings, time.time())

    def scenarios(self, history: DataFrame, **parameters: Any) -> Scenarios:
        """`starts`, `paths` and `days`, as the service's. It takes what `forecast` does."""
        readings, warnings = readings_for(self, history, parameters)
        with threadpool_limits(1):
            found = scenarios(
                readings, self._fitted, checked(ScenarioParameters, parameters), time.time()
            )
        warn(warnings + found.warnings)
        return found

    def _forecast(
        self, history: DataFrame, parameters: dict[str, Any]
    ) -> tuple[Forecast, list[str]]:
        readings, warnings = readings_for(self, history, parameters)
        with threadpool_limits(1):
            found = forecast(readings, self._fitted, checked(Parameters, parameters), time.time())
        return found, warnings + found.warnings

    @property
    def _zone(self) -> str:
        return self._fitted.settings.timezone

    def describe(self, **which: Any) -> dict[str, Any]:
        """Its curves, coefficients and errors. `time`, `lead` and `member` pick an equation."""
        return self._fitted.describe(EquationQuery.checked(which))

    def save(self, file: str | PathLike[str]) -> None:
        Path(file).write_bytes(codec.encode(self._fitted))


def readings_for(
    model: Model, history: DataFrame, given: Mapping[str, Any]
) -> tuple[InMemory, list[str]]:
    beside = {name: given[name] for name in BESIDE_THE_HISTORY if name in given}
    settings, climate = model._fitted.settings, model._fitted.pipeline.climate.get("temperature")
    # That the fit's were in °F is only a habit: these are judged beside the ones that it saw.
    habit = settings.file_options.temperature_unit
    settings = with_options(settings, {"temperature_unit": None} if habit == "F" else {})
    usual = (climate.low, climate.high) if climate else None
    readings, warnings = history_of(
        history, with_options(settings, given), **beside, usual=usual, habit=habit
    )
    if not readings.series.loads:
        raise Conflict("not_enough_data", "The history has no loads: give the last weeks'.")
    return readings, warnings


def checked(kind: type[Query], given: Mapping[str, Any]) -> Query:
    plain = {
        name: np.asarray(each).tolist() if hasattr(each, "__array__") else each
        for name, each in given.items()
        if name not in BESIDE_THE_HISTORY and name not in FRAME_OPTIONS
    }
    return kind.checked(plain)


def fit(
    history: DataFrame,
    *,
    timezone: str,
    weather: DataFrame | None = None,
    accept: Spans = (),
    events: Records = (),
    **settings: Any,
) -> Model:
    """`settings` are a series', and file options, which the model keeps for later frames.

    `weather` holds past forecasts, whose errors are learnt.
    `accept` lists (start, end) spans whose readings are real, whatever the screening finds.
    `events` lists dicts of `name`, `start` and `end`.
    """
    readings, warnings = history_of(
        history, settings_of(timezone, settings), weather, accept, events
    )
    with threadpool_limits(1):  # as in the service, so that the sums come out the same
        fitted = FittedModel.fit(readings, time.time())
    warnings += [each.text for each in latest_notices(readings) or () if each.is_urgent]
    warnings += [*fitted.pipeline.warnings, *fitted.settings.advice]
    warn(unused_columns(history, fitted.settings) + warnings)
    return Model(fitted)


def load(file: str | PathLike[str] | bytes) -> Model:
    """From `Model.save`, or from the service. It holds numbers only, so nothing in it is run."""
    stored = file if isinstance(file, bytes) else Path(file).read_bytes()
    remedy = "save it again, or download it from the service's `model/file`"
    refusal = Invalid("unreadable_model", f"This is no model, or it is damaged: {remedy}.")
    if not codec.is_whole(stored):
        raise refusal
    try:
        pipeline, settings = codec.decode(stored)
    except Problem:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
        raise refusal from error
    checked, unusable = SeriesSettings.from_stored(settings or {})
    warn(invalid_settings(checked, unusable))
    return Model(FittedModel(pipeline, checked))
