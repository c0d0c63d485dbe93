"""A small client for the service. Public: see docs/scheduling.md."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import httpx

from service.forecasts.schemas import Forecast
from service.publishing.schemas import Publication

__all__ = ["Client", "Forecast", "Publication", "ServiceError"]

DEFAULT_URL = "http://127.0.0.1:8000"
CHUNK = 2**18


class ServiceError(Exception):
    """The service refused a request. `code` is stable; `errors` lists rows or fields."""

    def __init__(self, reply: httpx.Response) -> None:
        is_problem = reply.headers.get("content-type") == "application/problem+json"
        problem = reply.json() if is_problem else {}
        self.status = reply.status_code
        self.code: str = problem.get("code", "unknown")
        self.errors: list[dict[str, Any]] = problem.get("errors", [])
        super().__init__(problem.get("detail", f"{reply.url} answered {self.status}."))


class Client:
    def __init__(
        self, url: str = DEFAULT_URL, key: str | None = None, timeout: float = 600
    ) -> None:
        key = key or os.environ.get("PLAR_API_KEY")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._http = httpx.Client(
            base_url=url, headers=headers, timeout=httpx.Timeout(timeout, connect=5)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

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
        size = Path(file).stat().st_size

        def chunks() -> Iterator[bytes]:
            with Path(file).open("rb") as opened:
                while chunk := opened.read(CHUNK):
                    yield chunk
                    progress(opened.tell() / size)

        sent = {"content": chunks(), "headers": {"Content-Length": str(size)}, "params": options}
        return dict(self._call("POST", series, "/observations", **sent).json())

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
        reply = self._http.request(method, f"/v1/series/{quote(series, safe='')}{route}", **request)
        if not reply.is_success:
            raise ServiceError(reply)
        return reply
