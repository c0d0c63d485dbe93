"""What the routes' paths and queries share."""

from typing import Annotated, Any

from fastapi import Path, Request

from plar.base.fields import ID_PATTERN, Cursor, Limit, Strict

SeriesId = Annotated[str, Path(pattern=ID_PATTERN, examples=["demo"])]
RowId = Annotated[str, Path(pattern=r"^[A-Za-z0-9_-]{1,64}$")]


class Paging(Strict):
    limit: Limit = 100
    offset: Cursor = 0

    def link(self, request: Request, found: int) -> str | None:
        """`found` counts the rows of a query for `limit` + 1."""
        return next_link(request, found > self.limit, offset=self.offset + self.limit)


def next_link(request: Request, more: bool, **position: Any) -> str | None:
    return str(request.url.include_query_params(**position)) if more else None
