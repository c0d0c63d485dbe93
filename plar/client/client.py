"""Every route of the service. Keywords are a route's parameters, and lists are read to the end."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar, cast
from urllib.parse import quote

import httpx
from pydantic import BaseModel

from plar.api.desk import Access, AdjustmentReply, CreatedKey, EventReply, Key
from plar.api.fleet import FleetReceipt
from plar.api.jobs import JobReply
from plar.api.models import ModelReply, ModelVersion
from plar.api.observations import Correction, Receipt
from plar.api.overview import Calendars, Summary
from plar.api.previews import Preview
from plar.api.quality import Acceptance, Exclusion, Quality
from plar.api.series import SeriesReply
from plar.api.weather import WeatherReceipt
from plar.api.webhooks import CreatedWebhook, Delivery, Webhook
from plar.base.notices import warn
from plar.base.progress import Progress
from plar.client.replies import Forecast, Forecasts, Publication, Reconciled
from plar.client.transport import DEFAULT_URL, FileBody, Transport, series_path
from plar.evaluation.accuracy import Accuracy
from plar.evaluation.like_days import LikeDays
from plar.evaluation.response import TemperatureResponse
from plar.evaluation.weather_feed import FeedAccuracy
from plar.forecasts.schemas import Scenarios
from plar.frames.convert import Backend, DataFrame, is_frame, to_backend
from plar.frames.reading import as_upload
from plar.frames.writing import of_points
from plar.library.models import Model, load
from plar.readings.chart import Chart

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

    def list_series(self, **query: Any) -> Iterator[SeriesReply]:
        return self._list(SeriesReply, "/v1/series", "series", query)

    def overview(self, **query: Any) -> Iterator[Summary]:
        """First the series that need someone, each with why."""
        return self._list(Summary, "/v1/overview", "series", query)

    def calendars(self) -> Calendars:
        return self._send(Calendars, "GET", "/v1/calendars")

    def series(self, series: str) -> SeriesReply:
        return self._send(SeriesReply, "GET", series_path(series))

    def put_series(self, series: str, **settings: Any) -> SeriesReply:
        return self._send(SeriesReply, "PUT", series_path(series), json=settings)

    def patch_series(self, series: str, **settings: Any) -> SeriesReply:
        """Only those settings change. None puts one back to its default."""
        return self._send(SeriesReply, "PATCH", series_path(series), repeatable=True, json=settings)

    def delete_series(self, series: str) -> None:
        self._call("DELETE", series_path(series))

    # Readings

    def observe(self, series: str, observations: DataFrame | Rows, **options: Any) -> Receipt:
        """In a frame a missing value clears nothing; in rows, None clears."""
        body: dict[str, Any] = {"json": {"observations": observations}, "params": options}
        if is_frame(observations):
            content, needed = as_upload(observations)
            body = {"content": content, "params": needed | options}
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

    def upload(
        self, series: str, file: File, progress: Progress = lambda _: None, **options: Any
    ) -> Receipt:
        path, body = (
            series_path(series, "observations"),
            FileBody(Path(file), progress).as_request(),
        )
        return self._send(Receipt, "POST", path, repeatable=True, params=options, **body)

    def preview(self, series: str, file: File, **options: Any) -> Preview:
        """How a file would be read. The series need not exist."""
        path, body = (
            series_path(series, "preview"),
            FileBody(Path(file), lambda _: None).as_request(),
        )
        return self._send(Preview, "POST", path, repeatable=True, params=options, **body)

    def chart(self, series: str, **query: Any) -> Chart:
        return self._send(Chart, "GET", series_path(series, "chart"), params=query)

    def observations(self, series: str, backend: Backend = "polars", **query: Any) -> DataFrame:
        return self._frame(series, "observations", "observations", backend, query)

    def delete_observations(self, series: str, **span: Any) -> Receipt:
        return self._send(Receipt, "DELETE", series_path(series, "observations"), params=span)

    def corrections(self, series: str, **query: Any) -> Iterator[Correction]:
        return self._list(Correction, series_path(series, "corrections"), "corrections", query)

    def quality(self, series: str, **query: Any) -> Quality:
        pages = list(self._transport.pages(series_path(series, "quality"), **query))
        found = {key: [each for page in pages for each in page[key]] for key in ("gaps", "flags")}
        return Quality.model_validate(found | {"next": None})

    def add_exclusion(self, series: str, **span: Any) -> Exclusion:
        return self._send(Exclusion, "POST", series_path(series, "exclusions"), json=span)

    def exclusions(self, series: str) -> Iterator[Exclusion]:
        return self._list(Exclusion, series_path(series, "exclusions"), "exclusions", {})

    def delete_exclusion(self, series: str, exclusion: str) -> None:
        self._call("DELETE", series_path(series, "exclusions", exclusion))

    def add_acceptance(self, series: str, **span: Any) -> Acceptance:
        return self._send(Acceptance, "POST", series_path(series, "acceptances"), json=span)

    def acceptances(self, series: str) -> Iterator[Acceptance]:
        return self._list(Acceptance, series_path(series, "acceptances"), "acceptances", {})

    def delete_acceptance(self, series: str, acceptance: str) -> None:
        self._call("DELETE", series_path(series, "acceptances", acceptance))

    def post_weather(
        self,
        series: str,
        points: DataFrame | Rows | File,
        issued_at: datetime | str | None = None,
        **options: Any,
    ) -> WeatherReceipt:
        """A frame or a file may hold many forecasts, with a column `issued_at`."""
        params, dated = options | {"issued_at": issued_at}, issued_at is not None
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

    def weather_accuracy(self, series: str, **query: Any) -> FeedAccuracy:
        return self._send(
            FeedAccuracy, "GET", series_path(series, "weather", "accuracy"), params=query
        )

    def weather(self, series: str, backend: Backend = "polars", **query: Any) -> DataFrame:
        return self._frame(series, "weather", "points", backend, query)

    # Models and jobs

    def refit(self, series: str, wait: bool = True) -> JobReply:
        return self._send(
            JobReply, "POST", series_path(series, "refit"), repeatable=True, params={"wait": wait}
        )

    def model(self, series: str, version: int | None = None, **which: Any) -> ModelReply:
        route = ("model",) if version is None else ("models", version)
        return self._send(ModelReply, "GET", series_path(series, *route), params=which)

    def temperature_response(self, series: str, **query: Any) -> TemperatureResponse:
        path = series_path(series, "model", "response")
        return self._send(TemperatureResponse, "GET", path, params=query)

    def models(self, series: str, **query: Any) -> Iterator[ModelVersion]:
        return self._list(ModelVersion, series_path(series, "models"), "models", query)

    def download_model(self, series: str, version: int | None = None) -> Model:
        path = series_path(series, "model", "file")
        return load(self._call("GET", path, params={"version": version}).content)

    def pin(self, series: str, version: int) -> SeriesReply:
        return self._send(SeriesReply, "PUT", series_path(series, "pin"), json={"version": version})

    def unpin(self, series: str) -> SeriesReply:
        return self._send(SeriesReply, "DELETE", series_path(series, "pin"))

    def backtest(
        self, series: str, start: date | str, end: date | str, wait: bool = True, **options: Any
    ) -> JobReply:
        body = {"from": start, "to": end} | options
        return self._send(
            JobReply, "POST", series_path(series, "backtests"), json=body, params={"wait": wait}
        )

    def job(self, job: str) -> JobReply:
        return self._send(JobReply, "GET", f"/v1/jobs/{quote(job, safe='')}")

    def jobs(self, series: str, **query: Any) -> Iterator[JobReply]:
        return self._list(JobReply, series_path(series, "jobs"), "jobs", query)

    # Forecasts

    def forecast(self, series: str, **parameters: Any) -> Forecast:
        return self._send(Forecast, "GET", series_path(series, "forecast"), params=parameters)

    def forecast_csv(self, series: str, **parameters: Any) -> str:
        params = parameters | {"format": "csv"}
        return self._call("GET", series_path(series, "forecast"), params=params).text

    def forecast_entsoe(self, series: str, **parameters: Any) -> bytes:
        params = parameters | {"format": "entsoe"}
        return self._call("GET", series_path(series, "forecast"), params=params).content

    def reconciled(self, series: str, **parameters: Any) -> dict[str, Forecast]:
        return self._send(
            Reconciled, "GET", series_path(series, "reconciled"), params=parameters
        ).forecasts

    def scenarios(self, series: str, **parameters: Any) -> Scenarios:
        return self._send(Scenarios, "GET", series_path(series, "scenarios"), params=parameters)

    def like_days(self, series: str, **query: Any) -> LikeDays:
        return self._send(LikeDays, "GET", series_path(series, "like-days"), params=query)

    def forecast_many(self, series: Sequence[str], **parameters: Any) -> Forecasts:
        return self._send(Forecasts, "GET", "/v1/forecasts", params=parameters | {"series": series})

    def publish(self, series: str, **parameters: Any) -> Publication:
        return self._send(Publication, "POST", series_path(series, "publications"), json=parameters)

    def publication(self, series: str, publication: str) -> Publication:
        return self._send(Publication, "GET", series_path(series, "publications", publication))

    def publication_entsoe(self, series: str, publication: str) -> bytes:
        path = series_path(series, "publications", publication)
        return self._call("GET", path, params={"format": "entsoe"}).content

    def publications(self, series: str, **query: Any) -> Iterator[Publication]:
        return self._list(Publication, series_path(series, "publications"), "publications", query)

    def accuracy(self, series: str, **query: Any) -> Accuracy:
        return self._send(Accuracy, "GET", series_path(series, "accuracy"), params=query)

    def normalized(self, series: str, backend: Backend = "polars", **query: Any) -> DataFrame:
        return self._frame(series, "normalized", "points", backend, query)

    # Events and adjustments

    def add_event(self, series: str, **event: Any) -> EventReply:
        return self._send(EventReply, "POST", series_path(series, "events"), json=event)

    def events(self, series: str, **query: Any) -> Iterator[EventReply]:
        return self._list(EventReply, series_path(series, "events"), "events", query)

    def delete_event(self, series: str, event: str) -> None:
        self._call("DELETE", series_path(series, "events", event))

    def add_adjustment(self, series: str, **adjustment: Any) -> AdjustmentReply:
        return self._send(
            AdjustmentReply, "POST", series_path(series, "adjustments"), json=adjustment
        )

    def adjustments(self, series: str, **query: Any) -> Iterator[AdjustmentReply]:
        return self._list(AdjustmentReply, series_path(series, "adjustments"), "adjustments", query)

    def delete_adjustment(self, series: str, adjustment: str) -> None:
        self._call("DELETE", series_path(series, "adjustments", adjustment))

    # Keys

    def add_key(self, name: str, series: Sequence[str], access: Access) -> CreatedKey:
        body = {"name": name, "series": series, "access": access}
        return self._send(CreatedKey, "POST", "/v1/keys", json=body)

    def keys(self, **query: Any) -> Iterator[Key]:
        return self._list(Key, "/v1/keys", "keys", query)

    def delete_key(self, key: str) -> None:
        """By its id."""
        self._call("DELETE", f"/v1/keys/{quote(key, safe='')}")

    # Webhooks

    def add_webhook(self, series: str, url: str) -> CreatedWebhook:
        return self._send(
            CreatedWebhook, "POST", series_path(series, "webhooks"), json={"url": url}
        )

    def webhooks(self, series: str) -> Iterator[Webhook]:
        return self._list(Webhook, series_path(series, "webhooks"), "webhooks", {})

    def delete_webhook(self, series: str, webhook: str) -> None:
        self._call("DELETE", series_path(series, "webhooks", webhook))

    def deliveries(self, series: str, webhook: str, **query: Any) -> Iterator[Delivery]:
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
