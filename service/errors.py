"""One family of errors, which feeds both the replies (RFC 9457) and the OpenAPI document."""

from collections.abc import Sequence
from http import HTTPStatus

from pydantic import BaseModel, Field

MOST_LISTED = 100


class Fault(BaseModel):
    """One of several things wrong with a request."""

    row: int | None = Field(None, description="Counted from 1: a batch's item, or a file's line")
    field: str | None = None
    detail: str
    choices: list[str] | None = Field(None, description="Values for `field` that would settle it")

    def __str__(self) -> str:
        place = ", ".join(filter(None, [f"row {self.row}" if self.row else None, self.field]))
        return f"{place}: {self.detail}" if place else self.detail


class ProblemDetails(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="Stable: programs may branch on it")
    detail: str = Field(description="The cause and the remedy")
    errors: list[Fault] = []


class Problem(Exception):
    status = 500

    def __init__(self, code: str, detail: str, errors: Sequence[Fault] = ()) -> None:
        super().__init__(code, detail, errors)
        self.code, self.detail, self.errors = code, detail, list(errors[:MOST_LISTED])

    def __str__(self) -> str:
        return self.detail

    def details(self) -> ProblemDetails:
        return ProblemDetails(
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            code=self.code,
            detail=self.detail,
            errors=self.errors,
        )


class Unauthorized(Problem):
    status = 401


class Forbidden(Problem):
    status = 403


class NotFound(Problem):
    status = 404


class Conflict(Problem):
    status = 409


class TooLarge(Problem):
    status = 413


class Invalid(Problem):
    status = 422


class QueueFull(Problem):
    status = 429


class Unavailable(Problem):
    status = 503


def bad_rows(faults: Sequence[Fault], count: int | None = None, remedy: str = "") -> Invalid:
    faults = sorted(faults, key=lambda fault: fault.row or 0)
    others = (count or len(faults)) - 1
    more = f" Further errors: {others}." if others else ""
    return Invalid(
        "invalid_rows", f"Nothing was stored. {faults[0]}{more} {remedy}".strip(), faults
    )
