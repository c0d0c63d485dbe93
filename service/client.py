"""The client of the first release, with plain replies and no retries. `plar.Client` has more."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import httpx

from plar.api.publications import Publication
from plar.client.transport import DEFAULT_URL, FileBody, ServiceError, Transport, series_path
from plar.forecasts.schemas import Forecast

__all__ = ["DEFAULT_URL", "Client", "Forecast", "Publication", "ServiceError"]


class Client:
    def __init__(
        self, url: str = DEFAULT_URL, key: str | None = None, timeout: float = 600
    ) -> None:
        self._transport = Transport(url, key, timeout, patience=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._transport.http.close()

    def series(self, series: str) -> dict[str, Any]:
        return dict(self._call("GET", series).json())

    def put_series(self, series: str, **settings: Any) -> dict[str, Any]:
        return dict(self._call("PUT", series, json=settings).json())

    def delete_series(self, series: str) -> None:
        self._call("DELETE", series)

    def observe(self, series: str, observations: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        return dict(
            self._call("POST", series, "/observations", json={"observations": observations}).json()
        )

    def upload(
        self,
        series: str,
        file: Path | str,
        progress: Callable[[float], None] = lambda _: None,
        **options: Any,
    ) -> dict[str, Any]:
        """`progress` is told the share that has been sent."""
        body = FileBody(Path(file), progress).as_request()
        return dict(self._call("POST", series, "/observations", params=options, **body).json())

    def forecast(self, series: str, **parameters: Any) -> Forecast:
        """Takes the route's parameters, such as `day="tomorrow"` or `horizon=4`."""
        return Forecast.model_validate_json(
            self._call("GET", series, "/forecast", params=parameters).content
        )

    def forecast_csv(self, series: str, **parameters: Any) -> str:
        return self._call("GET", series, "/forecast", params=parameters | {"format": "csv"}).text

    def publish(self, series: str, **parameters: Any) -> Publication:
        return Publication.model_validate_json(
            self._call("POST", series, "/publications", json=parameters).content
        )

    def post_weather(
        self, series: str, issued_at: str, points: Sequence[Mapping[str, Any]]
    ) -> dict[str, Any]:
        body = {"issued_at": issued_at, "points": points}
        return dict(self._call("POST", series, "/weather", json=body).json())

    def _call(self, method: str, series: str, route: str = "", **request: Any) -> httpx.Response:
        return self._transport.call(method, series_path(series) + route, **request)
