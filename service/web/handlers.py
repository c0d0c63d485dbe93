"""Turn every failure into a problem+json reply, and say so in the OpenAPI document."""

import errno
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy import exc
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from plar.base.errors import Invalid, Problem, invalid_fields
from service.base.errors import Unavailable, Unrouted, details_of
from service.web.methods import allowed

MEDIA_TYPE = "application/problem+json"
RETRY_AFTER = {"Retry-After": "2"}
_BODY = {"content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}}
DOCUMENTED: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "description": "The request was refused. `detail` gives the cause and the remedy",
        **_BODY,
    },
    400: {
        "description": "The request was refused. The reply is plain text if the request is not "
        "valid HTTP, or its URL is over 64 KB",
        "content": {**_BODY["content"], "text/plain": {}},
    },
    503: {"description": "Try again after `Retry-After` seconds", **_BODY},
}

log = logging.getLogger(__name__)


def reply(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    details = details_of(problem)
    headers = RETRY_AFTER if details.status in (429, 503) else headers
    return Response(details.model_dump_json(exclude_none=True), details.status, headers, MEDIA_TYPE)


def as_problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case RequestValidationError():
            return invalid_fields(error.errors(), skip=1)
        case HTTPException() if isinstance(error.__cause__, Problem):
            return error.__cause__  # FastAPI wraps whatever goes wrong while it reads a body
        case HTTPException():
            return Unrouted(
                error.status_code, f"{error.detail}. The routes are described at /docs."
            )
        case ClientDisconnect():
            return Invalid("incomplete_body", "The request body ended early. Send it again.")
        case OSError() if error.errno in (errno.ENOSPC, errno.EFBIG):
            return Unavailable(
                "disk_full",
                "The service's disk is full. Free some space, and send the request again.",
            )
        case exc.OperationalError() | exc.InterfaceError() | exc.TimeoutError():
            log.warning("database unavailable: %s", getattr(error, "orig", error))
            return Unavailable(
                "database_unavailable",
                "The database is unreachable, busy or out of space. Send the request again.",
            )
    return Problem("internal_error", "The service had an internal error. Its log has the cause.")


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        problem = as_problem(error)
        if isinstance(problem, Unrouted) and problem.status == HTTPStatus.METHOD_NOT_ALLOWED:
            return reply(problem, {"Allow": allowed(request)})
        return reply(problem, getattr(error, "headers", None))

    for kind in (Problem, RequestValidationError, HTTPException):  # the observer takes the rest
        app.add_exception_handler(kind, handle)
