"""The OpenAPI document, in a form from which generators make clients that work."""

from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI

from plar.api.fleet import FleetBatch
from plar.api.observations import Batch
from plar.api.pages import ProblemDetails
from plar.api.weather import WeatherForecast

# Bodies that FastAPI does not see in a signature.
READ_BY_HAND = (ProblemDetails, Batch, WeatherForecast, FleetBatch)
SCHEMAS = "#/components/schemas/"
PATCH_BODY = {"schema": {"$ref": f"{SCHEMAS}SeriesSettingsPatch"}}


def complete(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            _complete(generate())
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
    schemas = document["components"]["schemas"]
    for body in READ_BY_HAND:
        schema = body.model_json_schema(ref_template=SCHEMAS + "{model}")
        schemas |= schema.pop("$defs", {}) | {body.__name__: schema}
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"key": []}, {}]
    for each in _objects(document):
        if "const" in each:  # openapi-python-client fails on a constant in a union
            each["enum"] = [each.pop("const")]
        if "properties" in each and isinstance(each.get("additionalProperties"), dict):
            each["additionalProperties"] = True  # TypeScript would hold every field to that type
        for media in each["content"].values() if isinstance(each.get("content"), dict) else ():
            media.setdefault("schema", {"type": "string"})  # or the whole reply has no type
    bodies = [each["requestBody"] for each in _objects(document["paths"]) if "requestBody" in each]
    for name in set(_named_in(bodies, schemas)):
        _describe_defaults(schemas[name])
    _add_patch("SeriesSettings", schemas)
    document["paths"]["/v1/series/{id}"]["patch"]["requestBody"]["content"] = {
        "application/json": PATCH_BODY
    }


def _describe_defaults(schema: dict[str, Any]) -> None:
    """A generator takes a field with a `default` to be always there, as it is only in a reply."""
    for each in schema.get("properties", {}).values():
        if isinstance(default := each.pop("default", None), str | int | float) and default != "":
            text = f"Default: {str(default).lower() if isinstance(default, bool) else default}"
            each["description"] = ". ".join(filter(None, [each.get("description"), text]))


def _add_patch(name: str, schemas: dict[str, Any]) -> dict[str, str]:
    """As a merge patch of that schema: any field may be left out or null, at any depth."""

    def patched(field: dict[str, Any]) -> dict[str, Any]:
        notes = {key: field[key] for key in ("title", "description") if key in field}
        kinds = field.get("anyOf", [{k: v for k, v in field.items() if k not in notes}])
        kinds = [
            _add_patch(each["$ref"].removeprefix(SCHEMAS), schemas) if "$ref" in each else each
            for each in kinds
            if each != {"type": "null"}
        ]
        return notes | {"anyOf": [*kinds, {"type": "null"}]}

    fields = {key: patched(each) for key, each in schemas[name]["properties"].items()}
    own = {"type": "object", "title": f"{name}Patch", "additionalProperties": False}
    schemas[f"{name}Patch"] = own | {"properties": fields}
    return {"$ref": f"{SCHEMAS}{name}Patch"}


def _named_in(tree: Any, schemas: dict[str, Any]) -> Iterator[str]:
    """The schemas that it refers to, at any depth."""
    for each in _objects(tree):
        if "$ref" in each:
            yield (name := each["$ref"].removeprefix(SCHEMAS))
            yield from _named_in(schemas[name], schemas)


def _objects(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
    for each in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _objects(each)
