"""Requests to the service: its key, its refusals, and waiting when it says to."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx
import numpy as np
from pydantic_core import to_jsonable_python

from plar.base.progress import Progress
from plar.base.retries import retry_after

DEFAULT_URL = "http://127.0.0.1:8000"
CHUNK = 2**18
SHORTEST_PAUSE = 0.1
NOTHING_DONE = ("fit_pending", "queue_full", "busy")  # refusals that come before any write


class ServiceError(Exception):
    """The service refused a request. `code` is stable; `errors` lists rows or fields."""

    def __init__(self, reply: httpx.Response) -> None:
        is_problem = reply.headers.get("content-type") == "application/problem+json"
        problem = reply.json() if is_problem else {}
        self.status = reply.status_code
        self.code: str = problem.get("code", "unknown")
        self.errors: list[dict[str, Any]] = problem.get("errors", [])
        super().__init__(problem.get("detail", f"{reply.url} answered with status {self.status}."))


class Transport:
    def __init__(self, url: str, key: str | None, timeout: float, patience: float) -> None:
        key = key or os.environ.get("PLAR_API_KEY")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._patience = patience
        self.http = httpx.Client(
            base_url=url, headers=headers, timeout=httpx.Timeout(timeout, connect=5)
        )

    def call(
        self, method: str, path: str, repeatable: bool = False, **request: Any
    ) -> httpx.Response:
        """A POST may have been carried out in spite of a 503, so it is sent again only if it is
        `repeatable`, or if the refusal shows that it was not."""
        if "params" in request:
            request["params"] = {
                name: _plain(each) for name, each in request["params"].items() if each is not None
            }
        if "json" in request:
            request["json"] = _plain(request["json"])
        deadline = time.monotonic() + self._patience
        while not (reply := self.http.request(method, path, **request)).is_success:
            error, pause = ServiceError(reply), retry_after(reply)
            is_safe = method != "POST" or repeatable or error.code in NOTHING_DONE
            if error.status not in (429, 503) or not is_safe or pause is None:
                raise error
            if time.monotonic() + (pause := max(pause, SHORTEST_PAUSE)) > deadline:
                raise error
            time.sleep(pause)
        return reply

    def pages(self, path: str, **params: Any) -> Iterator[dict[str, Any]]:
        page = self.call("GET", path, params=params).json()
        yield page
        while page["next"]:  # only its query: behind a proxy its host may be another
            page = self.call("GET", f"{path}?{httpx.URL(page['next']).query.decode()}").json()
            yield page


class FileBody:
    """Read as it is sent, and anew for each try."""

    def __init__(self, file: Path, progress: Progress) -> None:
        self._file, self._progress, self._size = file, progress, file.stat().st_size

    def __iter__(self) -> Iterator[bytes]:
        with self._file.open("rb") as opened:
            while chunk := opened.read(CHUNK):
                yield chunk
                self._progress(opened.tell() / self._size)

    def as_request(self) -> dict[str, Any]:
        return {"content": self, "headers": {"Content-Length": str(self._size)}}


def series_path(series: str, *route: object) -> str:
    return "/v1/series/" + "/".join(quote(str(part), safe="") for part in (series, *route))


def _plain(value: Any) -> Any:
    """Dates, durations and arrays, as JSON and queries spell them."""
    return to_jsonable_python(value, fallback=lambda array: np.asarray(array).tolist())
