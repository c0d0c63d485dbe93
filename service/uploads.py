"""Request bodies that may be JSON, a bare file or a multipart upload."""

from typing import Any

from fastapi import Request
from starlette.datastructures import UploadFile

from service.errors import Invalid


def body_or_file(schema: str) -> dict[str, Any]:
    """How OpenAPI describes such a body."""
    file = {"type": "string", "format": "binary"}
    example = "timestamp,load,temperature\n2014-12-31T23:30:00+11:00,3809.4,17.1\n"
    content = {
        "application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}},
        "text/csv": {"schema": {"type": "string"}, "example": example},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": file}, "required": ["file"]}
        },
    }
    return {"requestBody": {"required": True, "content": content}}


async def read_body(request: Request) -> tuple[bytes, str]:
    """The bytes sent, and their declared type."""
    content_type = request.headers.get("content-type", "")
    if not content_type.startswith("multipart/form-data"):
        return await request.body(), content_type
    async with request.form() as form:
        files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
        if len(files) != 1 or len(form.multi_items()) != 1:
            raise Invalid(
                "one_file", "Upload one file and nothing else; options go in the query string."
            )
        return await files[0].read(), ""
