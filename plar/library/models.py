"""A fitted model, and many of them."""

import time
from collections.abc import Hashable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import polars as pl
from threadpoolctl import threadpool_limits

from plar.api import keywords as api
from plar.base.errors import Conflict, Invalid
from plar.base.notices import warn
from plar.base.progress import Progress
from plar.base.signatures import with_keywords
from plar.forecasts import entsoe
from plar.forecasts.conversion import converted_table, shown_as
from plar.forecasts.scenarios import scenarios
from plar.forecasts.schemas import Forecast, ForecastParameters, ScenarioParameters, Scenarios
from plar.frames.convert import DataFrame, backend_of, to_backend
from plar.frames.long import id_column_of, stacked
from plar.frames.reading import history_of, with_options
from plar.frames.writing import of_points, with_levels
from plar.library import keywords, notebooks
from plar.library.keywords import BESIDE_THE_HISTORY, checked, levels_in
from plar.library.many import ById, for_each, with_their_own
from plar.models import archive, codec
from plar.models.fitted import EquationQuery, FittedModel
from plar.readings.history import InMemory
from plar.settings.source import SourceOptions
from plar.time import clock
from plar_core.forecasting.inputs.memo import Memo

SUMMARY = ("Kind", "Readings", "Step", "Unit", "Time zone", "Trained until", "Inputs")


class Model:
    """From `fit` or `load`. It never changes: new readings go to `forecast`, with no refit."""

    def __init__(self, fitted: FittedModel) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        settings, rows = self._fitted.settings, self._fitted.pipeline.forecaster.n
        return (
            f"<plar.Model: {self.kind}, {rows:,} steps of {settings.step} in {settings.timezone}>"
        )

    def _repr_html_(self) -> str:
        return notebooks.table("plar.Model", SUMMARY, [_summary(self)])

    @property
    def kind(self) -> str:
        return self._fitted.pipeline.forecaster.kind

    @property
    def settings(self) -> dict[str, Any]:
        return self._fitted.settings.model_dump(mode="json", include=codec.KEPT_SETTINGS)

    @with_keywords(ForecastParameters, SourceOptions)
    def forecast(self, history: DataFrame, **parameters: Unpack[keywords.Forecast]) -> DataFrame:
        """A row for each step, from the history's last load reading. By default, only the next."""
        table, warnings = forecast_of(self, history, parameters)
        warn(warnings)
        return to_backend(table, backend_of(history))

    @with_keywords(ForecastParameters, SourceOptions)
    def forecast_entsoe(self, history: DataFrame, **parameters: Unpack[keywords.Document]) -> bytes:
        """The same forecast, as an ENTSO-E document."""
        query = checked(ForecastParameters, parameters)
        (found,), warnings = _forecasts(self, history, parameters, [query])
        warn(warnings)
        return entsoe.document(found, shown_as(self._fitted.settings, query), time.time())

    @with_keywords(ScenarioParameters, SourceOptions)
    def scenarios(self, history: DataFrame, **parameters: Unpack[keywords.Scenarios]) -> Scenarios:
        """Whole paths that the load may take: `starts`, `paths`, `days` and `months`."""
        readings, warnings = readings_for(self, history, parameters)
        query = checked(ScenarioParameters, parameters)
        with threadpool_limits(1):
            found = scenarios(readings, self._fitted, query, time.time())
        warn(warnings + found.warnings)
        return found

    @with_keywords(EquationQuery)
    def describe(self, **which: Unpack[api.Equation]) -> dict[str, Any]:
        """Its curves, coefficients and errors. The keywords pick one of its equations."""
        return self._fitted.describe(EquationQuery.checked(which))

    def save(self, file: str | PathLike[str]) -> None:
        """To a file of numbers and settings, which `plar.load` reads."""
        Path(file).write_bytes(codec.encode(self._fitted))


class Models(ById[Model]):
    """A Model for each id of a long frame. `errors` has the Problem of each that has none."""

    def _repr_html_(self) -> str:
        rows = ([series, *_summary(model)] for series, model in self.items())
        return notebooks.table(repr(self).strip("<>"), [self._id_column, *SUMMARY], rows)

    @with_keywords(ForecastParameters, SourceOptions)
    def forecast(
        self,
        history: DataFrame,
        *,
        id_column: str | None = None,
        n_jobs: int | None = None,
        progress: bool | Progress = True,
        **parameters: Unpack[keywords.Forecast],
    ) -> DataFrame:
        """One long frame, with the id first. A series that fails is left out, with a warning.

        `id_column` is by default that of the fit. `n_jobs` and `progress` are as for `plar.fit`.
        """
        id_column = id_column_of(history, id_column or self._id_column) or self._id_column
        queries_of(parameters)  # what is wrong for all of them is raised
        own = with_their_own(history, id_column, parameters)
        arguments = {series: (self.get(series), *each) for series, each in own.items()}
        done = for_each(_forecast_if_fitted, arguments, n_jobs, progress, "Forecast")
        warn(done.warnings)
        return to_backend(stacked(done.found, id_column), backend_of(history))

    def save(self, file: str | PathLike[str]) -> None:
        """To one file, with its errors, which `plar.load` reads."""
        fitted = {series: model._fitted for series, model in self.items()}
        Path(file).write_bytes(archive.encode(fitted, self.errors, self._id_column))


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
        raise Conflict(
            "not_enough_data",
            "The history has no load readings. Include those of the last few weeks.",
        )
    return readings, warnings


def queries_of(given: Mapping[str, Any]) -> list[ForecastParameters]:
    """One for each level."""
    each_level = [{"level": level} for level in levels_in(given)] or [{}]
    return [checked(ForecastParameters, {**given, **each}) for each in each_level]


def forecast_of(
    model: Model, history: DataFrame, given: Mapping[str, Any]
) -> tuple[pl.DataFrame, list[str]]:
    found, warnings = _forecasts(model, history, given, queries_of(given))
    table = of_points(found[0].points, model._fitted.settings.timezone)
    return with_levels(table, found if levels_in(given) else []), warnings


def _forecast_if_fitted(
    model: Model | None, history: DataFrame, given: Mapping[str, Any]
) -> tuple[pl.DataFrame, list[str]]:
    if model is None:
        raise Invalid(
            "no_model",
            "This series has no model. See `errors` for the reason, or include it in the fit.",
        )
    return forecast_of(model, history, given)


def _forecasts(
    model: Model, history: DataFrame, given: Mapping[str, Any], queries: list[ForecastParameters]
) -> tuple[list[Forecast], list[str]]:
    readings, warnings = readings_for(model, history, given)
    now, memo = time.time(), Memo()
    with threadpool_limits(1):
        found = [converted_table(readings, model._fitted, q, now, memo).finish() for q in queries]
    return found, warnings + [text for each in found for text in each.warnings]


def _summary(model: Model) -> list[Hashable]:
    settings, pipeline = model._fitted.settings, model._fitted.pipeline
    until = settings.timeline.start(pipeline.end)
    return [
        *(
            model.kind,
            f"{pipeline.forecaster.n:,}",
            settings.step,
            settings.unit,
            settings.timezone,
        ),
        clock.stamp(until, settings.timezone),
        ", ".join(pipeline.climate) or "none",
    ]
