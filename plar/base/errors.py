"""One family of errors, for the library's callers and the service's replies alike."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, Field

MOST_LISTED = 100
NOTHING_STORED = "Nothing was stored. "
_ALTERNATIVE = re.compile(r"\[|^constrained-|^date$")


class Fault(BaseModel):
    """One of the problems found in a request."""

    row: int | None = Field(
        None, description="The item in a batch, or the line in a file, counted from 1"
    )
    field: str | None = None
    detail: str
    choices: list[str] | None = Field(
        None, description="Values of `field` that would resolve the problem"
    )

    def __str__(self) -> str:
        place = ", ".join(filter(None, [f"row {self.row}" if self.row else None, self.field]))
        return f"{place}: {self.detail}" if place else self.detail


class Problem(Exception):
    """`code` is stable; `detail` names the cause and the remedy; `errors` lists rows or fields."""

    def __init__(self, code: str, detail: str, errors: Sequence[Fault] = ()) -> None:
        super().__init__(code, detail, errors)
        self.code, self.detail, self.errors = code, detail, list(errors[:MOST_LISTED])

    def __str__(self) -> str:
        return self.detail


class Invalid(Problem, ValueError):
    """What was given is wrong."""


class Conflict(Problem, ValueError):
    """What was asked for cannot be had from the data as it is."""


class TooLarge(Problem, ValueError):
    """What was given is past a limit."""


def invalid_fields(errors: Iterable[Mapping[str, Any]], skip: int = 0) -> Invalid:
    """From pydantic's errors, less the first `skip` parts of each one's place."""
    faults = []
    for error in errors:
        # The names of a union's alternatives are pydantic's, and mean nothing to a user.
        place = [str(part) for part in error["loc"] if not _ALTERNATIVE.search(str(part))]
        field, detail = ".".join(place[skip:] or place), error["msg"].removeprefix("Value error, ")
        faults.append(Fault(field=_printable(field), detail=_printable(detail)))
    return Invalid("invalid_request", "; ".join(map(str, faults[:3])), faults)


def _printable(text: str) -> str:
    """JSON can spell half a surrogate pair, which no reply can hold."""
    return text.encode(errors="replace").decode()


def bad_rows(faults: Sequence[Fault], count: int | None = None, remedy: str = "") -> Invalid:
    faults = sorted(faults, key=lambda fault: fault.row or 0)
    others = (count or len(faults)) - 1
    more = f" Further errors: {others}." if others else ""
    return Invalid("invalid_rows", f"{NOTHING_STORED}{faults[0]}{more} {remedy}".strip(), faults)
