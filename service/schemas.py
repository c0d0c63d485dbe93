"""What the features' schemas share."""

from datetime import UTC, date, datetime
from typing import Annotated, Any

import numpy as np
from fastapi import Path, Request
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from plar_core.arrays import Floats
from service import clock
from service.errors import Invalid

ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
Stamp = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
Number = Annotated[float, Field(allow_inf_nan=False, ge=-1e15, le=1e15)]
RowId = Annotated[str, Path(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
Limit = Annotated[int, Field(ge=1, le=1000)]
Cursor = Annotated[int, Field(ge=0, lt=2**31)]
TimeOfDay = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]
Text = Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f]*$", max_length=200)]


class Strict(BaseModel):
    """For what users send: a misspelt field is an error, not a silent default."""

    model_config = ConfigDict(extra="forbid")


class Paging(Strict):
    limit: Limit = 100
    offset: Cursor = 0

    def link(self, request: Request, found: int) -> str | None:
        """`found` counts the rows of a query for `limit` + 1."""
        return next_link(request, found > self.limit, offset=self.offset + self.limit)


class Page(BaseModel):
    next: str | None = Field(description="The next page; null on the last")


def next_link(request: Request, more: bool, **position: Any) -> str | None:
    return str(request.url.include_query_params(**position)) if more else None


def _restore_plus(text: Any) -> Any:
    """An unescaped + in a query string arrives as a space."""
    if isinstance(text, str) and len(text) > 19 and text[-6] == " ":
        return f"{text[:-6]}+{text[-5:]}"
    return text


def _in_range(moment: datetime) -> datetime:
    if not 1970 <= moment.year < 2200:
        raise ValueError("give a time from 1970 to 2199")
    return moment


Moment = Annotated[datetime, BeforeValidator(_restore_plus), AfterValidator(_in_range)]


Day = Annotated[date, Field(ge=date(1970, 1, 3), lt=date(2200, 1, 1))]


def or_null(values: Floats) -> list[Any]:
    """As a reply holds them."""
    listed = values.astype(object)
    listed[~np.isfinite(values)] = None
    return list(listed.tolist())


def instant(moment: datetime, zone: str) -> int:
    """A time without an offset is on the series' clock; in a repeated hour, the first."""
    if moment.tzinfo:
        return int(moment.timestamp())
    wall = np.array([int(moment.replace(tzinfo=UTC).timestamp())])
    return int(clock.instants_of(wall, zone)[0][0])


class Span(Strict):
    start: Moment | None = Field(None, description="Included")
    end: Moment | None = Field(None, description="Excluded")

    def instants(self, zone: str) -> tuple[int, int]:
        start = instant(self.start, zone) if self.start else clock.EARLIEST
        end = instant(self.end, zone) if self.end else clock.LATEST
        if self.start and self.end and end < start:
            raise Invalid("invalid_span", "`end` is before `start`: swap them.")
        return start, end
