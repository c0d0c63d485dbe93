"""What the routes' paths and queries share."""

from typing import Annotated, Any, Generic, TypeVar

from fastapi import Path, Request
from pydantic import BaseModel, ValidationError

from plar.base.errors import invalid_fields
from plar.base.fields import ID_PATTERN, Cursor, Limit, Strict

SeriesId = Annotated[str, Path(pattern=ID_PATTERN, examples=["demo"])]
RowId = Annotated[str, Path(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
Asked = TypeVar("Asked", bound=BaseModel)


class QueryModel(Generic[Asked]):
    """A query that pydantic reads directly, for the routes that are called at every step.

    FastAPI's own `Query` inspects every field's type on each request, which takes a millisecond.
    """

    def __init__(self, model: type[Asked]) -> None:
        document = model.model_json_schema()
        self._model, schemas = model, document["properties"]
        self._lists = {name for name, each in schemas.items() if each.get("type") == "array"}
        self.openapi = {
            "parameters": [
                {"name": name, "in": "query", "required": name in document.get("required", ())}
                | {"schema": {key: value for key, value in schema.items() if value is not None}}
                | {key: schema[key] for key in ["description"] if key in schema}
                for name, schema in schemas.items()
            ]
        }

    def of(self, request: Request) -> Asked:
        given = request.query_params
        values = {
            name: given.getlist(name) if name in self._lists else given[name] for name in given
        }
        try:
            return self._model.model_validate(values)
        except ValidationError as error:
            errors = [
                each | {"loc": each["loc"] or ["query"]} for each in map(dict, error.errors())
            ]
            raise invalid_fields(errors) from None


class Paging(Strict):
    limit: Limit = 100
    offset: Cursor = 0

    def link(self, request: Request, found: int) -> str | None:
        """`found` counts the rows of a query for `limit` + 1."""
        return next_link(request, found > self.limit, offset=self.offset + self.limit)


def next_link(request: Request, more: bool, **position: Any) -> str | None:
    return str(request.url.include_query_params(**position)) if more else None
