"""Every route of the service. Keywords are a route's parameters, and lists are read to the end."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar, Unpack, cast
from urllib.parse import quote

import httpx
from pydantic import BaseModel

from plar.api import keywords
from plar.api.desk import Access, AdjustmentReply, CreatedKey, EventReply, Key
from plar.api.fleet import FleetReceipt
from plar.api.jobs import JobReply
from plar.api.models import ModelQuery, ModelReply, ModelVersion
from plar.api.observations import Correction, CorrectionQuery, Deletion, Receipt
from plar.api.overview import Calendars, OverviewQuery, Summary
from plar.api.previews import Preview, PreviewQuery
from plar.api.publications import NewPublication, PublicationQuery
from plar.api.quality import Acceptance, Exclusion, Quality
from plar.api.series import SeriesQuery, SeriesReply
from plar.api.weather import WeatherQuery, WeatherReceipt
from plar.api.webhooks import CreatedWebhook, Delivery, Event, Webhook
from plar.base.notices import warn
from plar.base.progress import Progress
from plar.base.signatures import with_keywords
from plar.client.replies import Forecast, Forecasts, Publication, Reconciled
from plar.client.transport import DEFAULT_URL, FileBody, Transport, series_path
from plar.evaluation.accuracy import Accuracy, AccuracyQuery
from plar.evaluation.like_days import LikeDays, LikeDaysQuery
from plar.evaluation.normalized import NormalizedQuery
from plar.evaluation.response import TemperatureResponse
from plar.evaluation.schemas import BacktestRequest
from plar.evaluation.weather_feed import FeedAccuracy, FeedQuery
from plar.files.tables.options import FileOptions
from plar.forecasts.schemas import Columns, ForecastParameters, ScenarioParameters, Scenarios
from plar.frames.convert import Backend, DataFrame, is_frame, to_backend
from plar.frames.reading import as_upload
from plar.frames.writing import of_points
from plar.library.fitting import load
from plar.library.models import Model
from plar.models.fitted import EquationQuery
from plar.readings.chart import Chart, ChartQuery
from plar.readings.desk import NewAdjustment, NewEvent
from plar.settings.series import SeriesSettings

Reply = TypeVar("Reply", bound=BaseModel)
Rows: TypeAlias = Sequence[Mapping[str, Any]]
File: TypeAlias = str | PathLike[str]


class Client:
    """`patience` bounds the seconds for which one call waits out 503 and 429."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        key: str | None = None,
        timeout: float = 600,
        patience: float = 60,
    ) -> None:
        self._transport = Transport(url, key, timeout, patience)
        self._call = self._transport.call

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.http.close()

    # Series

    @with_keywords(SeriesQuery)
    def list_series(self, **query: Unpack[keywords.SeriesList]) -> Iterator[SeriesReply]:
        return self._list(SeriesReply, "/v1/series", "series", query)

    @with_keywords(OverviewQuery)
    def overview(self, **query: Unpack[keywords.Overview]) -> Iterator[Summary]:
        """First the series that need attention, each with why."""
        return self._list(Summary, "/v1/overview", "series", query)

    def calendars(self) -> Calendars:
        return self._send(Calendars, "GET", "/v1/calendars")

    def series(self, series: str) -> SeriesReply:
        return self._send(SeriesReply, "GET", series_path(series))

    @with_keywords(SeriesSettings)
    def put_series(self, series: str, **settings: Unpack[keywords.SeriesSettings]) -> SeriesReply:
        return self._send(SeriesReply, "PUT", series_path(series), json=settings)

    @with_keywords(SeriesSettings)
    def patch_series(self, series: str, **settings: Unpack[keywords.SeriesSettings]) -> SeriesReply:
        """Only those settings change. None puts one back to its default."""
        return self._send(SeriesReply, "PATCH", series_path(series), repeatable=True, json=settings)

    def delete_series(self, series: str) -> None:
        self._call("DELETE", series_path(series))

    # Readings

    @with_keywords(FileOptions)
    def observe(
        self, series: str, observations: DataFrame | Rows, **options: Unpack[keywords.Upload]
    ) -> Receipt:
        """In a frame a missing value clears nothing; in rows, None clears."""
        body: dict[str, Any] = {"json": {"observations": observations}, "params": options}
        if is_frame(observations):
            content, needed = as_upload(observations)
            body = {"content": content, "params": {**needed, **options}}
        return self._send(
            Receipt, "POST", series_path(series, "observations"), repeatable=True, **body
        )

    def post_samples(self, series: str, samples: Mapping[str, Any] | Rows) -> Receipt:
        """A live meter's. One without a `timestamp` is of the moment at which it arrives."""
        return self._send(
            Receipt, "POST", series_path(series, "samples"), repeatable=True, json=samples
        )

    def observe_many(self, observations: Mapping[str, Rows]) -> dict[str, Receipt]:
        """For all of the series, or none."""
        body = {"series": observations}
        return self._send(
            FleetReceipt, "POST", "/v1/observations", repeatable=True, json=body
        ).series

    @with_keywords(FileOptions)
    def upload(
        self,
        series: str,
        file: File,
        progress: Progress = lambda _: None,
        **options: Unpack[keywords.Upload],
    ) -> Receipt:
        path, body = (
            series_path(series, "observations"),
            FileBody(Path(file), progress).as_request(),
        )
        return self._send(Receipt, "POST", path, repeatable=True, params=options, **body)

    @with_keywords(PreviewQuery)
    def preview(self, series: str, file: File, **options: Unpack[keywords.Preview]) -> Preview:
        """How a file would be read. The series need not exist."""
        path, body = (
            series_path(series, "preview"),
            FileBody(Path(file), lambda _: None).as_request(),
        )
        return self._send(Preview, "POST", path, repeatable=True, params=options, **body)

    @with_keywords(ChartQuery)
    def chart(self, series: str, **query: Unpack[keywords.Chart]) -> Chart:
        return self._send(Chart, "GET", series_path(series, "chart"), params=query)

    @with_keywords()
    def observations(
        self, series: str, backend: Backend = "polars", **query: Unpack[keywords.Readings]
    ) -> DataFrame:
        return self._frame(series, "observations", "observations", backend, query)

    @with_keywords(Deletion)
    def delete_observations(self, series: str, **span: Unpack[keywords.Deletion]) -> Receipt:
        return self._send(Receipt, "DELETE", series_path(series, "observations"), params=span)

    @with_keywords(CorrectionQuery)
    def corrections(
        self, series: str, **query: Unpack[keywords.Corrections]
    ) -> Iterator[Correction]:
        return self._list(Correction, series_path(series, "corrections"), "corrections", query)

    @with_keywords()
    def quality(self, series: str, **query: Unpack[keywords.Quality]) -> Quality:
        pages = list(self._transport.pages(series_path(series, "quality"), **query))
        found = {key: [each for page in pages for each in page[key]] for key in ("gaps", "flags")}
        return Quality.model_validate(found | {"next": None})

    @with_keywords()
    def add_exclusion(self, series: str, **span: Unpack[keywords.MarkedSpan]) -> Exclusion:
        return self._send(Exclusion, "POST", series_path(series, "exclusions"), json=span)

    def exclusions(self, series: str) -> Iterator[Exclusion]:
        return self._list(Exclusion, series_path(series, "exclusions"), "exclusions", {})

    def delete_exclusion(self, series: str, exclusion: str) -> None:
        self._call("DELETE", series_path(series, "exclusions", exclusion))

    @with_keywords()
    def add_acceptance(self, series: str, **span: Unpack[keywords.MarkedSpan]) -> Acceptance:
        return self._send(Acceptance, "POST", series_path(series, "acceptances"), json=span)

    def acceptances(self, series: str) -> Iterator[Acceptance]:
        return self._list(Acceptance, series_path(series, "acceptances"), "acceptances", {})

    def delete_acceptance(self, series: str, acceptance: str) -> None:
        self._call("DELETE", series_path(series, "acceptances", acceptance))

    @with_keywords(FileOptions)
    def post_weather(
        self,
        series: str,
        points: DataFrame | Rows | File,
        issued_at: datetime | str | None = None,
        **options: Unpack[keywords.Upload],
    ) -> WeatherReceipt:
        """A frame or a file may hold many forecasts, with a column `issued_at`."""
        params, dated = {**options, "issued_at": issued_at}, issued_at is not None
        body: dict[str, Any] = {"json": {"points": points}}
        if isinstance(points, str | PathLike):
            body = FileBody(Path(points), lambda _: None).as_request()
        elif is_frame(points):
            content, needed = as_upload(points)
            body, params = {"content": content}, needed | params
            dated |= "issued_at" in cast(DataFrame, points).columns
        return self._send(
            WeatherReceipt,
            "POST",
            series_path(series, "weather"),
            repeatable=dated,
            params=params,
            **body,
        )

    @with_keywords(FeedQuery)
    def weather_accuracy(
        self, series: str, **query: Unpack[keywords.WeatherAccuracy]
    ) -> FeedAccuracy:
        return self._send(
            FeedAccuracy, "GET", series_path(series, "weather", "accuracy"), params=query
        )

    @with_keywords(WeatherQuery)
    def weather(
        self, series: str, backend: Backend = "polars", **query: Unpack[keywords.Weather]
    ) -> DataFrame:
        return self._frame(series, "weather", "points", backend, query)

    # Models and jobs

    def refit(self, series: str, wait: bool = True) -> JobReply:
        return self._send(
            JobReply, "POST", series_path(series, "refit"), repeatable=True, params={"wait": wait}
        )

    @with_keywords(EquationQuery)
    def model(
        self, series: str, version: int | None = None, **which: Unpack[keywords.Equation]
    ) -> ModelReply:
        route = ("model",) if version is None else ("models", version)
        return self._send(ModelReply, "GET", series_path(series, *route), params=which)

    @with_keywords()
    def temperature_response(
        self, series: str, **query: Unpack[keywords.Hour]
    ) -> TemperatureResponse:
        path = series_path(series, "model", "response")
        return self._send(TemperatureResponse, "GET", path, params=query)

    @with_keywords(ModelQuery)
    def models(self, series: str, **query: Unpack[keywords.Versions]) -> Iterator[ModelVersion]:
        return self._list(ModelVersion, series_path(series, "models"), "models", query)

    def download_model(self, series: str, version: int | None = None) -> Model:
        path = series_path(series, "model", "file")
        return load(self._call("GET", path, params={"version": version}).content)

    def pin(self, series: str, version: int) -> SeriesReply:
        return self._send(SeriesReply, "PUT", series_path(series, "pin"), json={"version": version})

    def unpin(self, series: str) -> SeriesReply:
        return self._send(SeriesReply, "DELETE", series_path(series, "pin"))

    @with_keywords(BacktestRequest)
    def backtest(
        self,
        series: str,
        start: date | str,
        end: date | str,
        wait: bool = True,
        **options: Unpack[keywords.Backtest],
    ) -> JobReply:
        body = {"from": start, "to": end, **options}
        return self._send(
            JobReply, "POST", series_path(series, "backtests"), json=body, params={"wait": wait}
        )

    def job(self, job: str) -> JobReply:
        return self._send(JobReply, "GET", f"/v1/jobs/{quote(job, safe='')}")

    @with_keywords()
    def jobs(self, series: str, **query: Unpack[keywords.Page]) -> Iterator[JobReply]:
        return self._list(JobReply, series_path(series, "jobs"), "jobs", query)

    # Forecasts

    @with_keywords(ForecastParameters)
    def forecast(self, series: str, **parameters: Unpack[keywords.Forecast]) -> Forecast:
        return self._send(Forecast, "GET", series_path(series, "forecast"), params=parameters)

    @with_keywords(ForecastParameters)
    def forecast_columns(self, series: str, **parameters: Unpack[keywords.Columns]) -> Columns:
        path = series_path(series, "forecast", "columns")
        return self._send(Columns, "GET", path, params=parameters)

    @with_keywords(ForecastParameters)
    def forecast_csv(self, series: str, **parameters: Unpack[keywords.Forecast]) -> str:
        params = {**parameters, "format": "csv"}
        return self._call("GET", series_path(series, "forecast"), params=params).text

    @with_keywords(ForecastParameters)
    def forecast_entsoe(self, series: str, **parameters: Unpack[keywords.Forecast]) -> bytes:
        params = {**parameters, "format": "entsoe"}
        return self._call("GET", series_path(series, "forecast"), params=params).content

    @with_keywords(ForecastParameters)
    def reconciled(
        self, series: str, **parameters: Unpack[keywords.Parameters]
    ) -> dict[str, Forecast]:
        return self._send(
            Reconciled, "GET", series_path(series, "reconciled"), params=parameters
        ).forecasts

    @with_keywords(ScenarioParameters)
    def scenarios(self, series: str, **parameters: Unpack[keywords.Scenarios]) -> Scenarios:
        return self._send(Scenarios, "GET", series_path(series, "scenarios"), params=parameters)

    @with_keywords(LikeDaysQuery)
    def like_days(self, series: str, **query: Unpack[keywords.SimilarDays]) -> LikeDays:
        return self._send(LikeDays, "GET", series_path(series, "like-days"), params=query)

    @with_keywords(ForecastParameters)
    def forecast_many(
        self, series: Sequence[str], **parameters: Unpack[keywords.Forecast]
    ) -> Forecasts:
        return self._send(
            Forecasts, "GET", "/v1/forecasts", params={**parameters, "series": series}
        )

    @with_keywords(NewPublication)
    def publish(self, series: str, **parameters: Unpack[keywords.Publication]) -> Publication:
        return self._send(Publication, "POST", series_path(series, "publications"), json=parameters)

    def publication(self, series: str, publication: str) -> Publication:
        return self._send(Publication, "GET", series_path(series, "publications", publication))

    def publication_entsoe(self, series: str, publication: str) -> bytes:
        path = series_path(series, "publications", publication)
        return self._call("GET", path, params={"format": "entsoe"}).content

    @with_keywords(PublicationQuery)
    def publications(
        self, series: str, **query: Unpack[keywords.Publications]
    ) -> Iterator[Publication]:
        return self._list(Publication, series_path(series, "publications"), "publications", query)

    @with_keywords(AccuracyQuery)
    def accuracy(self, series: str, **query: Unpack[keywords.Accuracy]) -> Accuracy:
        return self._send(Accuracy, "GET", series_path(series, "accuracy"), params=query)

    @with_keywords(NormalizedQuery)
    def normalized(
        self, series: str, backend: Backend = "polars", **query: Unpack[keywords.Normalized]
    ) -> DataFrame:
        return self._frame(series, "normalized", "points", backend, query)

    # Events and adjustments

    @with_keywords(NewEvent)
    def add_event(self, series: str, **event: Unpack[keywords.Event]) -> EventReply:
        return self._send(EventReply, "POST", series_path(series, "events"), json=event)

    @with_keywords()
    def events(self, series: str, **query: Unpack[keywords.Page]) -> Iterator[EventReply]:
        return self._list(EventReply, series_path(series, "events"), "events", query)

    def delete_event(self, series: str, event: str) -> None:
        self._call("DELETE", series_path(series, "events", event))

    @with_keywords(NewAdjustment)
    def add_adjustment(
        self, series: str, dry_run: bool = False, **adjustment: Unpack[keywords.Adjustment]
    ) -> AdjustmentReply:
        """Its `warnings` say if it makes the forecast implausible. A `dry_run` stores nothing."""
        path, params = series_path(series, "adjustments"), {"dry_run": dry_run or None}
        return self._send(AdjustmentReply, "POST", path, json=adjustment, params=params)

    @with_keywords()
    def adjustments(
        self, series: str, **query: Unpack[keywords.Adjustments]
    ) -> Iterator[AdjustmentReply]:
        return self._list(AdjustmentReply, series_path(series, "adjustments"), "adjustments", query)

    def delete_adjustment(self, series: str, adjustment: str) -> None:
        self._call("DELETE", series_path(series, "adjustments", adjustment))

    # Keys

    def add_key(self, name: str, series: Sequence[str], access: Access) -> CreatedKey:
        body = {"name": name, "series": series, "access": access}
        return self._send(CreatedKey, "POST", "/v1/keys", json=body)

    @with_keywords()
    def keys(self, **query: Unpack[keywords.Page]) -> Iterator[Key]:
        return self._list(Key, "/v1/keys", "keys", query)

    def delete_key(self, key: str) -> None:
        """By its id."""
        self._call("DELETE", f"/v1/keys/{quote(key, safe='')}")

    # Webhooks

    def add_webhook(self, series: str, url: str, events: Sequence[Event] = ()) -> CreatedWebhook:
        """It is called for each of `events`; by default, for every publication."""
        body = {"url": url, **({"events": events} if events else {})}
        return self._send(CreatedWebhook, "POST", series_path(series, "webhooks"), json=body)

    def webhooks(self, series: str) -> Iterator[Webhook]:
        return self._list(Webhook, series_path(series, "webhooks"), "webhooks", {})

    def delete_webhook(self, series: str, webhook: str) -> None:
        self._call("DELETE", series_path(series, "webhooks", webhook))

    @with_keywords()
    def deliveries(
        self, series: str, webhook: str, **query: Unpack[keywords.Page]
    ) -> Iterator[Delivery]:
        return self._list(
            Delivery, series_path(series, "webhooks", webhook, "deliveries"), "deliveries", query
        )

    # The service itself

    def is_alive(self) -> bool:
        return self._answers("/healthz")

    def is_ready(self) -> bool:
        return self._answers("/readyz")

    def metrics(self) -> str:
        return self._call("GET", "/metrics").text

    def _answers(self, path: str) -> bool:
        try:
            return self._transport.http.get(path).is_success
        except httpx.TransportError:
            return False

    def _send(self, kind: type[Reply], method: str, path: str, **request: Any) -> Reply:
        return kind.model_validate_json(self._call(method, path, **request).content, extra="ignore")

    def _list(
        self, kind: type[Reply], path: str, key: str, query: Mapping[str, Any]
    ) -> Iterator[Reply]:
        pages = self._transport.pages(path, **query)
        return (kind.model_validate(each, extra="ignore") for page in pages for each in page[key])

    def _frame(
        self, series: str, route: str, key: str, backend: Backend, query: Mapping[str, Any]
    ) -> DataFrame:
        pages = list(self._transport.pages(series_path(series, route), **query))
        warn(warning for page in pages for warning in page.get("warnings", ()))
        rows = [each for page in pages for each in page[key]]
        return to_backend(of_points(rows, self.series(series).timezone), backend)
