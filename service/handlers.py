"""Turn every failure into a problem+json reply, and say so in the OpenAPI document."""

import errno
import logging
import re
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy import exc
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from service.access.methods import allowed
from service.errors import Fault, Invalid, Problem, Unavailable

MEDIA_TYPE = "application/problem+json"
ALTERNATIVE = re.compile(r"\[|^constrained-|^date$")
RETRY_AFTER = {"Retry-After": "2"}
_BODY = {"content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}}
DOCUMENTED: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused; `detail` names the cause and the remedy", **_BODY},
    503: {"description": "Try again after `Retry-After` seconds", **_BODY},
}

log = logging.getLogger(__name__)


def reply(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    headers = RETRY_AFTER if problem.status in (429, 503) else headers
    body = problem.details().model_dump_json(exclude_none=True)
    return Response(body, problem.status, headers, MEDIA_TYPE)


def as_problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case RequestValidationError():
            faults = [_fault(each) for each in error.errors()]
            return Invalid("invalid_request", "; ".join(map(str, faults[:3])), faults)
        case HTTPException() if isinstance(error.__cause__, Problem):
            return error.__cause__  # FastAPI wraps whatever goes wrong while it reads a body
        case HTTPException():
            code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
            problem = Problem(code, f"{error.detail}. The routes are described at /docs.")
            problem.status = error.status_code
            return problem
        case ClientDisconnect():
            return Invalid("incomplete_body", "The body ended early: send it again.")
        case OSError() if error.errno in (errno.ENOSPC, errno.EFBIG):
            return Unavailable(
                "disk_full", "The service's disk is full: free some, and send it again."
            )
        case exc.OperationalError() | exc.InterfaceError() | exc.TimeoutError():
            log.warning("database unavailable: %s", getattr(error, "orig", error))
            return Unavailable(
                "database_unavailable",
                "The database is unreachable, busy or out of space. Send the request again.",
            )
    return Problem("internal_error", "The service failed; its log has the cause.")


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        problem = as_problem(error)
        if problem.status == HTTPStatus.METHOD_NOT_ALLOWED:
            return reply(problem, {"Allow": allowed(request)})
        return reply(problem, getattr(error, "headers", None))

    for kind in (Problem, RequestValidationError, HTTPException):  # the observer takes the rest
        app.add_exception_handler(kind, handle)


def _fault(error: Mapping[str, Any]) -> Fault:
    # The names of a union's alternatives are pydantic's, and mean nothing to a user.
    place = [str(part) for part in error["loc"] if not ALTERNATIVE.search(str(part))]
    field = ".".join(place[1:] or place)
    return Fault(
        field=printable(field), detail=printable(error["msg"].removeprefix("Value error, "))
    )


def printable(text: str) -> str:
    """JSON can spell half a surrogate pair, which no reply can hold."""
    return text.encode(errors="replace").decode()
